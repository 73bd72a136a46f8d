import pytest

from tests.device.files.reading import read


@pytest.fixture
def read_text(tmp_path):
    """Saves lines, text or bytes, and reads the file back."""

    def save_and_read(content, **options):
        if not isinstance(content, str | bytes):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / "ecg.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return save_and_read
