"""Real graphs by name, with their credits and the settings the paper uses on them."""

from dataclasses import replace

from wolfepack_datasets.sources.download import Counts, Published
from wolfepack_datasets.sources.entry import Entry
from wolfepack_datasets.sources.instances import GITHUB, INSTANCES

_KONECT = "From KONECT: J. Kunegis, WWW Companion, 2013."
_SNAP = "From SNAP: J. Leskovec and A. Krevl, 2014."
_SHARE_ALIKE = "Licensed CC BY-SA 2.0 DE."
_NETWORKX = "As shipped with NetworkX."


_COPIES = {
    "out.mit": (
        "Dettrax/DG-Mamba/816ebb35238bb29163718e69d747e6c03df86e9e/RealityMining/"
        "download.tsv.mit.tar.bz2",
    ),
    "out.moreno_oz_oz": (
        "ericmjl/Network-Analysis-Made-Simple/HEAD/data/moreno_oz/out.moreno_oz_oz",
    ),
    "out.sociopatterns-infectious": (
        "hemu0626/first_quarto/a7ba939ee049fa41efda2f5d14ea14d321d84164/data/"
        "sociopatterns-infectious/out.sociopatterns-infectious",
        "ericmjl/Network-Analysis-Made-Simple/HEAD/data/"
        "sociopatterns-infectious/out.sociopatterns-infectious",
    ),
    "out.arenas-email": (
        "GWSoftwareTools/VertexCover/06a641cfb848e7e20f1fefd0f39148a8eb0d13ac/data/"
        "out.arenas-email",
        "maggio-a/centrality/0c28842b98edbb7aa0e0d2a490c2c4e1363af1cb/data/"
        "arenas-email/out.arenas-email",
    ),
    "facebook_combined.txt": (
        "AllenDowney/ThinkComplexity2/6895a87002930129d6cb793a6943d7339232d595/code/"
        "facebook_combined.txt.gz",
        "colingo1/triangle-counting/95fd8f65514ed54336d527a2ec8b8ae884486a40/facebook_combined.txt",
    ),
    "out.opsahl-ucforum": (
        "L1ANLab/CD-SBN/902aac794d2d4e6b41ef012c81aa7ab1a9a4cacf/dataset/real-world/UF/"
        "download.tsv.opsahl-ucforum.tar.bz2",
    ),
    "wiki-Vote.txt": ("networkit/networkit/HEAD/input/wiki-Vote.txt",),
    "hep.txt": (
        "nd7141/influence-maximization/856476f625d91fefd9832c0fb61584123ef3c9f1/graphdata/hep.txt",
    ),
    "soc-Slashdot0902.txt": (
        "AllenDowney/ProbablyOverthinkingIt/16d5c6092742423ff4c34f0323b27ce003d589a6/"
        "soc-Slashdot0902.txt.gz",
    ),
}
"""Copies in public GitHub repositories, by the name of the edge list."""


def _published(url: str, name: str, content: str | Counts, directed: bool | None) -> Published:
    mirrors = tuple(f"{GITHUB}/{place}" for place in _COPIES.get(name, ()))
    return Published(url, name, content, directed, mirrors)


def _konect(name: str, unpacked: str, fingerprint: str) -> Published:
    url = f"http://konect.cc/files/download.tsv.{name}.tar.bz2"
    return _published(url, unpacked, fingerprint, None)


def _snap(path: str, content: str | Counts, directed: bool | None = None) -> Published:
    url = f"https://snap.stanford.edu/data/{path}.gz"
    return _published(url, path.rpartition("/")[2], content, directed)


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
        _snap(
            "wiki-Vote.txt",
            "e139525de45dd24b5a3d54b3b26bab52d8398e857caeb419e02c3f6df20a863c",
            directed=True,
        ),
    ),
    "nethept": Entry(
        "Papers shared among 15,233 authors in high-energy physics.",
        "W. Chen, Y. Wang and S. Yang, 'Efficient Influence Maximization in Social Networks', "
        "KDD, 2009.",
        _published(
            "http://research.microsoft.com/en-us/people/weic/graphdata.zip",
            "hep.txt",
            "aa323fdffe1cea2c634ea50c7b8513c4b9d9a511671078fe004f07eee7bbfb5a",
            directed=False,
        ),
    ),
    "slashdot": Entry(
        "Friend and foe links among 82,168 users, February 2009; directed.",
        _LESKOVEC,
        _snap(
            "soc-Slashdot0902.txt",
            "c2087a500eba40f82f1f90baca7910ba811a1f1c0be730313af6d2959e85ad94",
            directed=True,
        ),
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
