import uuid

import pytest

from boats.store.folder import Folder


@pytest.fixture(scope="session")
def s3_options():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield {
        "key": "dummy",
        "secret": "dummy",
        "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "client_kwargs": {"region_name": "eu-west-1"},
    }
    server.stop()


@pytest.fixture
def bucket(s3_options):
    name = f"boats-{uuid.uuid4().hex}"
    folder = Folder(f"s3://{name}/store", s3_options)
    folder.fs.mkdir(name)
    return folder


@pytest.fixture(params=["disk", "s3"])
def folder(request, tmp_path):
    if request.param == "s3":
        return request.getfixturevalue("bucket")
    return Folder(tmp_path / "store")
