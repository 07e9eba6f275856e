from attrs import evolve

from benchmarks.peers import PEERS, PeerResult, measure_peer


def test_a_peer_that_is_not_installed_is_reported(monkeypatch):
    for peer in PEERS:
        monkeypatch.setattr(peer, "PACKAGE", "no_such_package")
    results = [measure_peer(peer, "unary", 1000) for peer in PEERS]
    assert [str(each) for each in results] == [f"{peer.NAME}: not installed" for peer in PEERS]


def test_a_wrong_mean_does_not_agree():
    right = PeerResult("peer", "rewrites", True, mean_n=10.6, exact_mean_n=10.62, error=0.03)
    assert right.agrees
    assert not evolve(right, mean_n=10.4).agrees
