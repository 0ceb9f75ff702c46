"""The two real networks of the paper."""

from typing import Any

from sklearn.utils import Bunch

from skfrechet._utils.extras import import_extra
from skfrechet.datasets._download import DataHome, RemoteFile, fetch_file
from skfrechet.io import read_edge_list

_ENRON = RemoteFile(
    "https://raw.githubusercontent.com/luo-lorry/Network-Change-Detection/"
    "9e026b1d2ee1895682ce4d55f693915d7e40182e/datasets/execs.email.linesnum.txt",
    "12d10306fca4a88a007694a0971aaed29b13b074098742021e3e7710b115de09",
)
_UCI = RemoteFile(
    "https://raw.githubusercontent.com/shenyangHuang/LAD/"
    "58330238a1e907d450a3354e7f2f786b53d54262/datasets/UCI_processed/"
    "OCnodeslinks_chars.txt",
    "72ca06f1dea84472cd025f1248f179a015b92f145097fb2cae3d687a844d3c39",
)

_ENRON_EVENTS = {
    "1999-05-24": "Silverpeak incident",
    "1999-06-28": "Board lets the CFO run LJM1",
    "1999-09-16": "CFO seeks investors for LJM2",
    "2000-05-12": "Email confirms trading strategy",
    "2000-08-23": "Share price peaks",
    "2000-12-13": "COO is named CEO",
    "2001-08-13": "CEO resigns",
    "2001-10-22": "SEC inquiry is disclosed",
    "2001-12-02": "Bankruptcy filing",
    "2002-03-14": "Auditor is indicted",
}
_UCI_EVENTS = {"2004-06-18": "Spring term ends", "2004-09-19": "Autumn term starts"}


def fetch_enron(
    *,
    data_home: DataHome = None,
    download_if_missing: bool = True,
    directed: bool = True,
    freq: str = "W",
) -> Bunch:
    """Load 184 weeks of email among 184 Enron addresses, from 1998 to 2002.

    Links are weighted by the number of rows. As in the paper, rows
    dated 1979 and five empty weeks are left out. The data are from Priebe, Conroy,
    Marchette and Park (2005), and the events from Luo and Krishnamurthy (2023).

    Parameters
    ----------
    data_home : str or path, default=None
        The cache folder: by default ``$SKFRECHET_DATA``, or ``~/skfrechet_data``.
    download_if_missing : bool, default=True
        If False, a missing file raises FileNotFoundError.
    directed : bool, default=True
        If False, a link counts the mail exchanged between two people, as the paper's
        graphs do.
    freq : str, default="W"
        The width of a snapshot, such as "D" for days. Empty ones are left out.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a list of CSR adjacency matrices), ``times`` (the start of
        each), ``nodes`` and ``events``, a DataFrame with the ``date``, the 0-based
        ``index`` of the snapshot and a ``description`` of each event.

    References
    ----------
    .. [1] C. E. Priebe, J. M. Conroy, D. J. Marchette and Y. Park, "Scan Statistics on
       Enron Graphs", Computational and Mathematical Organization Theory 11(3), 2005.
    """
    options = {"freq": freq, "unit": "s", "start": "1998-11-09", "directed": directed}
    return _load(_ENRON, _ENRON_EVENTS, data_home, download_if_missing, options)


def fetch_uci_messages(
    *, data_home: DataHome = None, download_if_missing: bool = True
) -> Bunch:
    """Load 196 days of messages among 1,899 students at UC Irvine, in 2004.

    Links are directed and weighted by the number of characters; a self-loop marks a
    sign-up. As in the paper, days without a row are left out. The data are from
    Panzarasa, Opsahl and Carley (2009).

    The parameters and the result are as for `fetch_enron`.

    References
    ----------
    .. [1] P. Panzarasa, T. Opsahl and K. M. Carley, "Patterns and dynamics of users'
       behavior and interaction: Network analysis of an online community", JASIST
       60(5), 2009. https://doi.org/10.1002/asi.21015
    """
    options = {"freq": "D", "weight": 3, "directed": True}
    return _load(_UCI, _UCI_EVENTS, data_home, download_if_missing, options)


def _load(
    remote: RemoteFile,
    events: dict[str, str],
    data_home: DataHome,
    download: bool,
    options: dict[str, Any],
) -> Bunch:
    pandas = import_extra("pandas", "Loading a real data set")
    path = fetch_file(remote, data_home, download)
    data = read_edge_list(path, time=0, source=1, target=2, empty="drop", **options)
    dates = pandas.to_datetime(list(events))
    table = {
        "date": dates,
        "index": data.times.searchsorted(dates, side="right") - 1,
        "description": list(events.values()),
    }
    return Bunch(
        snapshots=data.snapshots,
        times=data.times,
        nodes=data.nodes.astype(int),
        events=pandas.DataFrame(table),
    )
