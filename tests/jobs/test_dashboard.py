import http.client
import json
import socket
import subprocess
import time

import optled
from tests.cases import OPTLED, run_here


def fetch(port, path):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("GET", path)
    return json.loads(connection.getresponse().read())


def test_the_dashboard_serves_the_trials_and_their_best(case_file, tmp_path):
    result = optled.search_policy(case_file, out=tmp_path / "out")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = run_here("dashboard", result.folder, "--port", port)
    assert refused.returncode == 2 and "in use" in refused.stderr
    with subprocess.Popen([*OPTLED, "dashboard", result.folder, "--port", str(port)]) as server:
        try:
            while server.poll() is None:
                try:
                    study = fetch(port, "/api/studies/0")
                    break
                except ConnectionRefusedError:
                    time.sleep(0.1)
        finally:
            server.kill()
    assert len(study["trials"]) == result.trials
    assert study["best_trials"][0]["values"] == [result.races[0]["mean"]]
