"""What a column's header may be called. Within a role, earlier names win."""

import re
import unicodedata

Roles = dict[str, list[str]]


def _roles(**synonyms: str) -> Roles:
    return {role: [role.replace("_", ""), *names.split()] for role, names in synonyms.items()}


def _named(*nouns: str) -> str:
    return " ".join(noun + ending for ending in ("", "s", "name", "id", "code", "no", "number") for noun in nouns)


_SITE = _named(
    "site", "warehouse", "facility", "depot", "dc", "distributioncenter", "distributioncentre", "plant", "hub"
)
_CUSTOMER = _named("customer", "client", "store", "shop", "market", "account", "cust", "shipto", "demandpoint")
_ANY_NAME = "name location id code"
_PLACE = {"lat": "latitude", "lon": "longitude long lng"}
_PERIOD = "stage phase t year periodno periodnumber"

SITES = _roles(
    site=f"{_SITE} {_ANY_NAME}",
    opening_cost="openingcosts fixedcost fixedcosts opencost setupcost fixedopeningcost costtoopen fixed opening",
    capacity="cap maxcapacity capacityunits storagecapacity maxstock maximumcapacity",
    storage_cost="storagecosts holdingcost holdingcosts inventorycost stockcost storagecostperunit holdingcostperunit "
    "unitstoragecost unitholdingcost carryingcost storage holding",
    period=_PERIOD,
    status="sitestatus forced",
    **_PLACE,
)
CUSTOMERS = _roles(
    customer=f"{_CUSTOMER} {_ANY_NAME} region city county",
    shortage_penalty="penalty shortagecost penaltycost stockoutcost stockoutpenalty lostsalescost penaltyperunit "
    "shortagepenaltyperunit shortage",
    **_PLACE,
)
LANES = _roles(
    site=f"{_SITE} from origin source fromsite",
    customer=f"{_CUSTOMER} to destination dest tocustomer",
    cost="costs transportcost unitcost costperunit transportationcost shippingcost freightcost lanecost "
    "transportcostperunit freight rate price",
    period=_PERIOD,
)
CALENDAR = _roles(
    day="dayofmonth",
    week="weekofyear weekno weeknum weeknumber isoweek calendarweek fiscalweek wk kw cw woche",
    month="monthno monthnumber monthname fiscalmonth monat",
    quarter="qtr quartal",
    year="isoyear calendaryear yr jahr",
)
FISCAL_YEARS = ("fiscalyear", "financialyear", "fy")  # They begin in some month, so they make no dates.
TIMES = [
    *("date", "orderdate", "deliverydate", "shipdate", "invoicedate", "weekstart", "weekstarting", "weekending"),
    *("postingdate", "transactiondate", "salesdate", "documentdate", "billingdate"),
    *("weekof", "weekcommencing", "datetime", "timestamp", "dates", "datum", "fecha", "yearweek", "yearmonth"),
    *(name for names in CALENDAR.values() for name in names),
    *FISCAL_YEARS,
    *("time", "period"),
]
DEMAND = _roles(
    date=" ".join([*TIMES[1:], "scenario", "label"]),
    customer=f"{_CUSTOMER} destination location region city county name",
    demand="quantity qty units volume orderquantity orderqty qtyordered quantityordered unitssold sales orders cases "
    "amount value",
)
UNITS_OR_MONEY = ("sales", "orders", "amount", "value")
COUNTERS = ("", "no", "nr", "n", "row", "rowno", "rownumber", "rowid", "index", "idx", "id", "line", "number")
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")


def header_key(text: str) -> str:
    """Without case, spacing, punctuation or a unit in brackets."""
    text = re.sub(
        r"\(.*?\)|\[.*?\]|^unnamed: \d+$|\b(in )?(usd|eur|gbp)$", "", unicodedata.normalize("NFKC", text).casefold()
    )
    return re.sub(r"[\W_]", "", text)


def states_a_scale(text: str) -> bool:
    """Whether a header says that its numbers are in thousands or millions."""
    return bool(re.search(r"[(\[].*(000|thousand|million|\b[km](?:[€$£]|eur|usd)|[€$£][km]\b)", text.casefold()))
