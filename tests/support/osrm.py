"""Run a real server of the Open Source Routing Machine, with its car profile, on loopback."""

import contextlib
import shutil
import socket
import subprocess
import time


@contextlib.contextmanager
def real_osrm(home, extract, folder, max_table_size=100, small_component_size=100):
    """Yield the URL of a server for the extract. `home` has OSRM's `bin` and `share/profiles`.

    OSRM keeps places off components of fewer than `small_component_size` streets, if there is a
    larger one. With its own default of 1,000, a small extract has none.
    """
    copy = shutil.copy(extract, folder / f"town{''.join(extract.suffixes)}")
    data = folder / "town.osrm"
    profile = home / "share/profiles/car.lua"
    extraction = ["-p", profile, copy, f"--small-component-size={small_component_size}"]
    for step, words in (("extract", extraction), ("contract", [data])):
        subprocess.run([home / f"bin/osrm-{step}", *words], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = f"--ip 127.0.0.1 --port {port} --max-table-size {max_table_size}".split()
    command = [home / "bin/osrm-routed", data, *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(200):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
