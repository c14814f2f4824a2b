"""`prefect deploy` and a real worker, from a project that has a `flows` and a `pipeline` of its own."""

import os
import subprocess
import sys

import httpx
import pytest
import yaml

from flows.errors import ServiceError
from flows.orchestration.parameters import refuse_relative
from tests.flows.runs import PATIENCE_S, listed
from tests.pipeline.run.support import ROOT, selected

THEIR_FLOW = "import pipeline\nfrom prefect import flow\n\n@flow(name=pipeline.NAME)\ndef etl(): ...\n"


@pytest.mark.slow
def test_a_deployment_runs_from_such_a_project_and_refuses_relative_paths(prefect_api, inbox, tmp_path):
    project = tmp_path / "project"
    (project / "flows").mkdir(parents=True)
    (project / "flows/__init__.py").touch()
    (project / "flows/etl.py").write_text(THEIR_FLOW)
    (project / "pipeline.py").write_text("NAME = 'theirs'")
    config = yaml.safe_load((ROOT / "prefect.yaml").read_text())
    [ours] = config["deployments"]
    ours |= {"schedules": [], "concurrency_limit": None}
    ours["parameters"] = {"inbox": str(inbox), "store": str(tmp_path / "store")}
    ours["work_pool"]["job_variables"]["working_dir"] = str(project)
    theirs = {"entrypoint": "flows.etl.etl", "work_pool": {"name": "welltrace"}}
    config["deployments"] = [theirs | {"name": "before"}, ours, theirs | {"name": "after"}]
    (project / "prefect.yaml").write_text(yaml.safe_dump(config))

    def post(path, **body):
        return httpx.post(f"{prefect_api}/{path}", json=body, timeout=PATIENCE_S).raise_for_status().json()

    def prefect(*arguments):
        command = [sys.executable, "-P", "-m", "prefect", "--no-prompt", *arguments]
        env = os.environ | {"PREFECT_API_URL": prefect_api}
        done = subprocess.run(
            command, cwd=project, env=env, capture_output=True, text=True, timeout=PATIENCE_S
        )
        assert done.returncode == 0, done.stdout + done.stderr

    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    post("work_pools/", name="welltrace", type="process", base_job_template=template)
    prefect("deploy", "--all")
    deployed = {one["name"]: one["id"] for one in listed(prefect_api, "deployments")}
    assert deployed.keys() >= {"before", "welltrace", "after"}
    start = f"deployments/{deployed['welltrace']}/create_flow_run"
    runs = [post(start)["id"], post(start, parameters={"store": "here"})["id"]]
    prefect("worker", "start", "--pool", "welltrace", "--run-once")
    whole, relative = (httpx.get(f"{prefect_api}/flow_runs/{run}").json()["state"] for run in runs)
    assert whole["type"] == "COMPLETED", whole["message"]
    assert len(selected(tmp_path / "store")) == 1
    assert relative["type"] == "FAILED" and "store here is a relative path" in relative["message"]
    assert not (project / "here").exists()


@pytest.mark.parametrize("export", ["wells.xlsx", "sqlite:///wells.db", "aqtesolv:out"])
def test_a_relative_export_is_refused_too(tmp_path, export):
    with pytest.raises(ServiceError, match=r"The export .* is a relative path"):
        refuse_relative("s3://bucket/inbox", str(tmp_path), export)
    refuse_relative("~/inbox", str(tmp_path), "postgresql://crew@127.0.0.1/wells")
