"""Real graphs by name, with their credits and the settings the paper uses on them."""

from dataclasses import replace

from wolfepack_datasets.sources.download import Counts, Published
from wolfepack_datasets.sources.entry import Entry
from wolfepack_datasets.sources.instances import INSTANCES

_KONECT = "From KONECT: J. Kunegis, WWW Companion, 2013."
_SNAP = "From SNAP: J. Leskovec and A. Krevl, 2014."
_SHARE_ALIKE = "Licensed CC BY-SA 2.0 DE."
_NETWORKX = "As shipped with NetworkX."


def _konect(name: str, unpacked: str, fingerprint: str) -> Published:
    return Published(f"http://konect.cc/files/download.tsv.{name}.tar.bz2", unpacked, fingerprint)


def _snap(path: str, content: str | Counts, directed: bool | None = None) -> Published:
    url = f"https://snap.stanford.edu/data/{path}.gz"
    return Published(url, path.rpartition("/")[2], content, directed)


_YANG = (
    "J. Yang and J. Leskovec, 'Defining and Evaluating Network Communities based on "
    f"Ground-truth', ICDM, 2012. {_SNAP}"
)
_LESKOVEC = (
    "J. Leskovec, K. Lang, A. Dasgupta and M. Mahoney, 'Community Structure in Large Networks', "
    f"Internet Mathematics 6(1), 2009. {_SNAP}"
)
_EAGLE = (
    "N. Eagle and A. Pentland, 'Reality Mining: Sensing Complex Social Systems', "
    f"Personal and Ubiquitous Computing 10(4), 2006. {_KONECT}"
)
_MIT = _konect("mit", "out.mit", "980b18a7084d2627756fcbd84ff72c800dc406341acf442c8d56888fc7314524")

CATALOG: dict[str, Entry] = {
    "reality-mining": Entry(
        "Contacts among 96 people at MIT, weighted by their number.",
        _EAGLE,
        _MIT,
        {"q": 0.75, "upper": 10, "budget": "20%"},
    ),
    "reality-mining-subgraph": Entry(
        "People 3 to 7 of reality-mining as A to E, each contact an arc (Figures 7 and 8).",
        _EAGLE,
        replace(
            _MIT,
            directed=True,
            content="43489094ecb198698b43b813880cfbe5e5274b168af961ed23ada645c2aeda65",
        ),
        {"q": 0.75, "upper": 10, "budget": "20%"},
        dict(zip("34567", "ABCDE", strict=True)),
    ),
    "residence-hall": Entry(
        "Friendship ratings among 217 residents of a hall; directed.",
        "L. Freeman, C. Webster and D. Kirke, 'Exploring Social Structure Using Dynamic "
        f"Three-dimensional Color Images', Social Networks 20(2), 1998. {_KONECT} {_SHARE_ALIKE}",
        _konect(
            "moreno_oz",
            "out.moreno_oz_oz",
            "f0728a3005dd0ce9c437b1c5abecadf34c9b1e0ae52a51f3ed86df5e7bd7928c",
        ),
        {"q": 0.75, "upper": 10, "budget": "40%"},
    ),
    "infectious": Entry(
        "Face-to-face contacts among 410 visitors to an exhibition.",
        "L. Isella, J. Stehlé, A. Barrat, C. Cattuto, J.-F. Pinton and W. Van den Broeck "
        "(SocioPatterns), 'What's in a Crowd?', Journal of Theoretical Biology 271(1), 2011. "
        f"{_KONECT} {_SHARE_ALIKE}",
        _konect(
            "sociopatterns-infectious",
            "out.sociopatterns-infectious",
            "8f37f4ed1b6e4dced078b0d1cf8aae9c1a2b2bb4db55d185e4351aab3a126fe9",
        ),
        {"q": 0.7, "upper": 20, "budget": "20%"},
    ),
    "rovira-email": Entry(
        "E-mail among 1,133 people at Universitat Rovira i Virgili.",
        "R. Guimerà, L. Danon, A. Díaz-Guilera, F. Giralt and A. Arenas, 'Self-similar Community "
        "Structure in a Network of Human Interactions', Physical Review E 68, 065103, 2003. "
        f"{_KONECT} {_SHARE_ALIKE}",
        _konect(
            "arenas-email",
            "out.arenas-email",
            "ecd3cb487d70d9fc96a5554537e548341cafc9397d1ac12abcc993bae88e0d44",
        ),
        {"q": 0.8, "upper": 20, "budget": "20%"},
    ),
    "ego-facebook": Entry(
        "Friendships among 4,039 Facebook users.",
        "J. McAuley and J. Leskovec, 'Learning to Discover Social Circles in Ego Networks', "
        f"NIPS, 2012. {_SNAP}",
        _snap(
            "facebook_combined.txt",
            "ddf0a119aaadf3c7086949b306b770a2a232133b3963790afa220e3d5e20f909",
        ),
        {"q": 0.9, "upper": 40, "budget": "10%"},
    ),
    "uc-irvine-forum": Entry(
        "Posts by 899 students (left) in 522 forums (right); bipartite.",
        "T. Opsahl and P. Panzarasa, 'Triadic Closure in Two-mode Networks', Social Networks, "
        f"2011. {_KONECT}",
        _konect(
            "opsahl-ucforum",
            "out.opsahl-ucforum",
            "4b2157f6d4d4d537446322657fe1e8df26b9c8cbb2270b5062cfe509ee1d6ab5",
        ),
    ),
    "wiki-vote": Entry(
        "Votes among 7,115 users in Wikipedia's elections; directed.",
        "J. Leskovec, D. Huttenlocher and J. Kleinberg, 'Signed Networks in Social Media', "
        f"CHI, 2010. {_SNAP}",
        _snap("wiki-Vote.txt", Counts(7_115, 103_689), directed=True),
    ),
    "nethept": Entry(
        "Papers shared among 15,233 authors in high-energy physics.",
        "W. Chen, Y. Wang and S. Yang, 'Efficient Influence Maximization in Social Networks', "
        "KDD, 2009.",
        Published(
            "http://research.microsoft.com/en-us/people/weic/graphdata.zip",
            "hep.txt",
            Counts(15_233, 58_891),
            directed=False,
        ),
    ),
    "slashdot": Entry(
        "Friend and foe links among 82,168 users, February 2009; directed.",
        _LESKOVEC,
        _snap("soc-Slashdot0902.txt", Counts(82_168, 948_464), directed=True),
    ),
    "pokec": Entry(
        "31 million friendships among 1.6 million users; directed.",
        "L. Takac and M. Zabovsky, 'Data Analysis in Public Social Networks', Present Day Trends "
        f"of Innovations, 2012. {_SNAP}",
        _snap("soc-pokec-relationships.txt", Counts(1_632_803, 30_622_564), directed=True),
    ),
    "livejournal": Entry(
        "69 million friendships among 4.8 million users; directed.",
        _LESKOVEC,
        _snap("soc-LiveJournal1.txt", Counts(4_847_571, 68_993_773), directed=True),
    ),
    "orkut": Entry(
        "117 million friendships among 3.1 million users.",
        f"{_YANG} Collected by A. Mislove and others.",
        _snap(
            "bigdata/communities/com-orkut.ungraph.txt",
            Counts(3_072_441, 117_185_083),
            directed=False,
        ),
    ),
    "friendster": Entry(
        "1.8 billion friendships among 66 million users.",
        _YANG,
        _snap(
            "bigdata/communities/com-friendster.ungraph.txt",
            Counts(65_608_366, 1_806_067_135),
            directed=False,
        ),
    ),
    "karate-club": Entry(
        "Ties among the 34 members of a karate club.",
        "W. Zachary, 'An Information Flow Model for Conflict and Fission in Small Groups', "
        f"Journal of Anthropological Research 33, 1977. {_NETWORKX}",
        "karate_club_graph",
    ),
    "les-miserables": Entry(
        "Co-appearances of 77 characters in the novel.",
        f"D. Knuth, The Stanford GraphBase, 1993. {_NETWORKX}",
        "les_miserables_graph",
    ),
    "florentine-families": Entry(
        "Marriages among 15 families of Renaissance Florence.",
        f"R. Breiger and P. Pattison, 'Cumulated Social Roles', Social Networks 8(3), 1986. "
        f"{_NETWORKX}",
        "florentine_families_graph",
    ),
    "davis-southern-women": Entry(
        "Attendance of 18 women at 14 social events; bipartite.",
        f"A. Davis, B. Gardner and M. Gardner, Deep South, 1941. {_NETWORKX}",
        "davis_southern_women_graph",
    ),
}

ENTRIES = CATALOG | INSTANCES
"""All that loads by name. The benchmark instances are too many to be listed with the rest."""
