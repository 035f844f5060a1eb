"""What the words in a column's name say about it. Every word is in the singular."""

from sparkdense.formats.columns import WEIGHTS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


IDS = _set("id idx key uid uuid guid no nr num number code index")
TIMES = _set(
    "time timestamp ts date datetime dt year month week day hour epoch step timestep tick period "
    "created updated since starttime stoptime endtime unixtime"
)
MEASURES = frozenset(WEIGHTS) | _set(
    "probability prob amount amt rating star distance dist similarity price cost total duration "
    "quantity qty frequency freq confidence volume length fee balance rank pvalue correlation "
    "lat lon lng latitude longitude tripduration age"
)
# Things of which there is one for each row.
EVENTS = _set(
    "txn tx trans transaction transfer payment event edge link row line record interaction trip "
    "ride call log login message seq serial relationship relation pair suid index rowid"
)
# Names for one end of an edge, each with the name of the other.
TWINS = [
    tuple(pair.split("/"))
    for pair in _set(
        "l/r left/right 1/2 a/b x/y i/j from/to src/dst src/dest source/target source/destination "
        "start/end orig/dest origin/dest origin/destination out/in payer/payee caller/callee "
        "buyer/seller lender/borrower exporter/importer bait/prey predator/prey winner/loser "
        "sender/receiver sender/recipient sender/beneficiary debtor/creditor debit/credit "
        "pickup/dropoff home/away"
    )
]
ROLES = frozenset(word for pair in TWINS for word in pair) | _set(
    "parent child head tail subject object ego alter node vertex other next prev previous first "
    "second reply reference ref citation neighbor neighbour match duplicate similar counter "
    "counterparty party dependency prerequisite tgt u v row col column"
)
LISTS = _set(
    "neighbors neighbours adjacency adjacent adj friends followers following followees links "
    "outlinks targets connections children successors references citations contacts list"
)
# Two names on one line may stand for the same things; names on different lines do not.
KINDS = [
    _set(line)
    for line in (
        "user uid person people member customer client buyer shopper visitor viewer listener "
        "reader reviewer rater author actor actress director student pupil teacher employee "
        "manager patient player friend follower followee contact peer partner account acct "
        "subscriber voter donor developer contributor inventor owner profile character woman",
        "item iid product asin sku article movie film book isbn song track game app video anime "
        "show title recipe beer wine joke offer ad listing news content paper publication patent "
        "document doc page url site website host domain post tweet thread question answer",
        "tag hashtag topic keyword word term label category genre interest skill subreddit",
        "group club team community forum channel project repo repository committee board",
        "merchant shop store business restaurant company firm organisation organization employer "
        "vendor brand hotel bank institution university school venue poi journal conference",
        "place location city country region station",
        "device phone cookie fingerprint browser",
        "ip",
        "card",
        "email address",
        "order basket invoice cart session transaction receipt visit",
        "event meeting",
        "course class lesson exercise problem",
        "artist band",
        "album playlist",
        "gene protein enzyme",
        "disease diagnosis phenotype symptom disorder",
        "drug compound chemical medication",
        "pathway reaction",
        "ingredient",
        "job position",
        "bill",
        "plant",
        "pollinator",
    )
]
