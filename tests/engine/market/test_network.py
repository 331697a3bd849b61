"""A run hands what it has read of the inputs to its other processes."""

import pickle

from engine.market.network import ONE_BUS, Network


def test_a_case_with_no_network_has_none_in_another_process_either():
    assert pickle.loads(pickle.dumps(ONE_BUS)) is ONE_BUS
    assert pickle.loads(pickle.dumps(Network.of_zones(["North", "South"]))).buses.tolist() == ["North", "South"]
