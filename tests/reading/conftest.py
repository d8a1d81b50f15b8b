import pytest

import workbench as wb


@pytest.fixture(scope="session")
def mistakes():
    """Loads a case that must be refused, and returns its findings."""

    def found(source, **settings):
        with pytest.raises(wb.CaseError) as caught:
            wb.load(source, **settings)
        return caught.value.findings

    return found
