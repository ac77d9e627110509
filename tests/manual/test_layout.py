from collections import Counter
from pathlib import Path

import qmode


def test_no_folder_of_the_package_holds_more_than_sixteen_modules():
    counts = Counter(path.parent for path in Path(qmode.__file__).parent.rglob("*.py"))
    assert len(counts) > 5
    assert {folder: count for folder, count in counts.items() if count > 16} == {}
