"""S3's client reports a missing bucket as a missing file, which would make a mistyped address an empty store."""

import errno


def require_bucket(fault: BaseException, path: str) -> None:
    """Raises an OSError that nobody takes for a missing file, if `fault` came from the lack of `path`'s bucket."""
    reply = getattr(fault.__cause__, "response", {})
    if reply.get("Error", {}).get("Code") == "NoSuchBucket":
        bucket = path.partition("/")[0]
        raise OSError(errno.ENODEV, "the bucket does not exist. Create it, or mend the address", f"s3://{bucket}")
