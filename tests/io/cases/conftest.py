import pytest

import workbench as wb

FILES = {
    "warehouses.csv": "id,name,lat,lon,capacity,fixed_cost,holding_cost,order_cost,lead_time,status\n"
    "W1,Köln,50.94,6.96,1500,12500.5,0.75,120,2,open\n"
    "W2,Besançon,47.24,6.02,,9800,1.25,95.5,1.5,\n",
    "customers.csv": "id,name,lat,lon,demand,variance\n"
    "007,Müller,48.14,11.58,1200,340.5\n"
    "01,Crème,48.86,2.35,85.5,20\n"
    "1,Bern,46.95,7.45,40,12.25\n"
    "NA,Gent,51.05,3.72,310,1500\n"
    "12,Metz,49.12,6.18,0,0\n",
    "settings.csv": "name,value\nmodel,inventory-location\nservice_level,0.975\n",
}


@pytest.fixture
def files():
    """The texts of a small, clean case."""
    return dict(FILES)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Writes the small case, with some files replaced. A pair replaces text in a file, and None leaves it out."""

    def write(**changes):
        path = tmp_path_factory.mktemp("case")
        for name, content in (FILES | {f"{name}.csv": change for name, change in changes.items()}).items():
            if isinstance(content, tuple):
                assert content[0] in FILES[name]
                content = FILES[name].replace(*content)
            if content is not None:
                (path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def clean(folder):
    return wb.load(folder())


@pytest.fixture(scope="session")
def content():
    """What two equal cases share: all but the name and the notes."""
    from workbench.io.exports.cases import case_to_dict

    return lambda case: {key: case_to_dict(case)[key] for key in ("model", "settings", "tables")}


@pytest.fixture(scope="session")
def mistakes():
    def found(source, **settings):
        with pytest.raises(wb.CaseError) as caught:
            wb.load(source, **settings)
        return caught.value.findings

    return found
