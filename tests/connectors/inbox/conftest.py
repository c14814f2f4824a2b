from tests.connectors.inbox.servers import bucket, s3_endpoint, sftp  # noqa: F401
