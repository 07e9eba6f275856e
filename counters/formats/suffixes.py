"""The file types on offer, apart from their writers so that checking a path imports nothing."""

CSV, NETCDF = ".csv", ".nc"
FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
JSON, DOT = ".json", ".dot"
