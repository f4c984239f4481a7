"""A sensor, the node and a consumer, each on a host of its own, with a cable pulled.

The hosts are new network namespaces, joined to each other by veth and to nothing else.
"""

import os
import shutil
import subprocess
import sys

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from soak import traffic
from soak.traffic import is_rising, printed_numbers, settings, stream
from support.live import installed

pytestmark = [pytest.mark.soak, pytest.mark.timeout(300)]
RATE_HZ = 100
LEASE_S = 20
"""After this long without a word, Fast DDS forgets a peer."""
ON_A_NETWORK = {
    'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET',
    'ROS_LOCALHOST_ONLY': '0',
    # These hosts do share their memory, and DDS would go round the cable through it.
    'FASTDDS_BUILTIN_TRANSPORTS': 'UDPv4',
}


class Host:
    """A namespace that lasts as long as its first process, so that nothing is left behind."""

    def __init__(self, rig):
        self._rig = rig
        waiting = 'import sys, time; print("ready", flush=True); time.sleep(600)'
        keeper = rig.spawn(['unshare', '--net', sys.executable, '-c', waiting])
        rig.wait(lambda: 'ready' in keeper.log)
        self.pid = keeper.popen.pid
        self._enter = ['nsenter', f'--net=/proc/{self.pid}/ns/net']
        self.ip('link set lo up')

    def ip(self, words):
        subprocess.run([*self._enter, 'ip', *words.split()], check=True)

    def spawn(self, command):
        return self._rig.spawn([*self._enter, *command], **ON_A_NETWORK)


class Network:
    def __init__(self, rig):
        self.switch = Host(rig)
        self.switch.ip('link add switch up type bridge mcast_snooping 0')
        hosts = {name: Host(rig) for name in ('sensor', 'node', 'consumer')}
        for number, (name, host) in enumerate(hosts.items(), start=1):
            self.switch.ip(f'link add {name} type veth peer name eth0 netns {host.pid}')
            self.switch.ip(f'link set {name} master switch up')
            host.ip(f'address add 192.0.2.{number}/24 dev eth0')
            host.ip('link set eth0 up')
            host.ip('route add 224.0.0.0/4 dev eth0')
        path = rig.folder / 'settings.yaml'
        path.write_text(settings(imu=stream('imu')))
        self.node = hosts['node'].spawn([installed('rotation_node'), '--config', str(path)])
        self.sensor = hosts['sensor'].spawn(traffic.command('sensor', 'imu', RATE_HZ, 1))
        self.consumer = hosts['consumer'].spawn(traffic.command('consumer', 'imu'))


@pytest.fixture
def network(rig):
    if not all(map(shutil.which, ('ip', 'nsenter', 'unshare'))):
        pytest.skip('this test needs iproute2 and util-linux')
    if os.geteuid() or subprocess.run(['unshare', '--net', 'true']).returncode:
        pytest.skip('this test needs the right to make network namespaces')
    return Network(rig)


@pytest.mark.parametrize('cut_s', [4, LEASE_S + 10])
@pytest.mark.parametrize('cable', ['sensor', 'consumer'])
def test_cable_pulled_and_put_back(rig, network, cable, cut_s):
    def heard():
        return printed_numbers(network.consumer)

    rig.wait(lambda: len(heard()) > 3 * RATE_HZ)
    network.switch.ip(f'link set {cable} down')
    sent_before = printed_numbers(network.sensor)[-1]
    rig.spin(cut_s)
    assert heard()[-1] <= sent_before + RATE_HZ, 'the messages took another way'
    network.switch.ip(f'link set {cable} up')
    sent_at_return = printed_numbers(network.sensor)[-1]
    rig.wait(lambda: heard()[-1] > sent_at_return, 60)
    delay_s = (printed_numbers(network.sensor)[-1] - sent_at_return) / RATE_HZ
    rig.wait(lambda: heard()[-1] > sent_at_return + (delay_s + 3) * RATE_HZ)

    numbers = heard()
    lost = numbers[-1] - numbers[0] + 1 - len(numbers)
    print(f'back after {delay_s:.1f} s, {lost} lost\n{network.node.log}')
    assert is_rising(numbers)
    if cut_s < LEASE_S:
        assert lost == 0
    elif cable == 'sensor':
        assert 'silent' in network.node.log
        assert not lost or f'[{lost} so far]' in network.node.log
    assert network.node.stop() == 0
