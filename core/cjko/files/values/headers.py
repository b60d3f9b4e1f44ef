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
_SUPPLIER = _named("supplier", "vendor", "plant", "factory", "producer", "manufacturer")
_PRODUCT = _named("product", "sku", "item", "article", "material", "commodity", "artikel", "produkt")
_PRODUCT += " productgroup productfamily productcategory producttype productline"
_FROM = f"from origin source {_named('origin', 'source', 'fromlocation', 'startlocation')}"
_TO = f"to destination dest {_named('destination', 'tolocation', 'endlocation')}"
_ANY_NAME = "name location id code"
_PLACE = {"lat": "latitude", "lon": "longitude long lng"}
_PERIOD = "stage phase t year periodno periodnumber"
_LOADS = ("load", "truck", "truckload", "lorry", "trip", "container", "vehicle", "shipment", "van", "delivery")
_LOAD_SIZES = [
    *(
        unit + link + load
        for unit in ("units", "pallets", "cases", "qty", "quantity", "tonnes")
        for link in ("per", "")
        for load in _LOADS
    ),
    "payload",
    *(load + word for word in ("size", "capacity") for load in _LOADS),
]

SITES = _roles(
    site=f"{_SITE} {_ANY_NAME}",
    opening_cost="openingcosts fixedcost fixedcosts opencost setupcost fixedopeningcost costtoopen fixed opening",
    capacity="cap maxcapacity capacityunits storagecapacity maxstock maximumcapacity",
    storage_cost="storagecosts holdingcost holdingcosts inventorycost stockcost storagecostperunit holdingcostperunit "
    "unitstoragecost unitholdingcost carryingcost storage holding",
    handling_cost="handlingcosts handlingcostperunit unithandlingcost throughputcost handling",
    investment="investments investmentcost investmentcosts initialinvestment",
    closing_cost="closingcosts closurecost closurecosts closecost costtoclose shutdowncost exitcost",
    size="sizes sizeoption sizename sizeclass option",
    period=_PERIOD,
    status="sitestatus forced",
    **_PLACE,
)
CUSTOMERS = _roles(
    customer=f"{_CUSTOMER} {_ANY_NAME} region city county town",
    shortage_penalty="penalty shortagecost penaltycost stockoutcost stockoutpenalty lostsalescost penaltyperunit "
    "shortagepenaltyperunit shortage",
    **_PLACE,
)
LANES = _roles(
    site=f"{_SITE} {_FROM} fromsite",
    customer=f"{_CUSTOMER} {_TO} tocustomer",
    cost="costs transportcost unitcost costperunit costsperunit transportationcost shippingcost freightcost lanecost "
    "transportcostperunit freight rate price",
    distance="distancekm distanceinkm km kilometres kilometers distances dist distkm roaddistance roadkm "
    "distancemiles distancemi distanceinmiles miles",
    units_per_load=" ".join(_LOAD_SIZES),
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
_UNITS = ("demand", "quantity", "qty", "units", "volume")
_QUALIFIERS = ("daily", "weekly", "monthly", "yearly", "annual", "total", "unit", "order", "ordered", "customer")
_OUTCOMES = ("shipped", "delivered", "sold", "sales", "demand", "units", "quantity", "qty")
# The headers of demand's quantity, from the surest to those that may as well mean money.
QUANTITIES = [
    ["demand"],
    [*_UNITS[1:], "orderquantity", "orderqty", "qtyordered", "quantityordered", "unitssold", "cases"],
    [both for word in (*_QUALIFIERS, *_OUTCOMES) for unit in _UNITS for both in (word + unit, unit + word)],
    ["sales", "orders", "amount", "value"],
]
UNITS_OR_MONEY = QUANTITIES[-1]
DEMAND = _roles(
    date=" ".join([*TIMES[1:], "scenario", "label"]),
    customer=f"{_CUSTOMER} destination location region city county name",
    demand=" ".join(name for names in QUANTITIES[1:] for name in names),
    probability="probabilities prob likelihood chance scenarioprobability scenarioweight",
)
FORECAST = _roles(period=_PERIOD, factor="factors growthfactor demandfactor multiplier", customer=_CUSTOMER)
CURRENT = _roles(
    site=f"{_SITE} from origin source servedby servedfrom currentsite currentwarehouse currentdepot currentdc",
    customer=f"{_CUSTOMER} to destination",
    share=f"shares fraction percent percentage pct split proportion {' '.join(_UNITS)}",
)
PRODUCTS = _roles(product=f"{_PRODUCT} name id code", space="spaceperunit unitspace spaceunits spaceused spaceneeded")
SUPPLIERS = {
    **_roles(
        supplier=f"{_SUPPLIER} source {_ANY_NAME}",
        unit_cost="unitcosts costperunit unitprice priceperunit price purchaseprice purchasecost productioncost "
        "productioncostperunit unitproductioncost variablecost variablecostperunit",
    ),
    "opening_cost": SITES["opening_cost"],
    "capacity": [*SITES["capacity"], "productioncapacity", "supplycapacity", "maxsupply", "supply"],
    **{role: SITES[role] for role in ("investment", "closing_cost", "period", "status", "lat", "lon")},
}
INBOUND = {
    **_roles(supplier=f"{_SUPPLIER} {_FROM} fromsupplier fromplant", site=f"{_SITE} {_TO} tosite"),
    "cost": [*LANES["cost"], "inboundcost", "inboundcostperunit"],
    **{role: LANES[role] for role in ("distance", "units_per_load", "period")},
}
_LIMIT = [*SUPPLIERS["capacity"], "limit", "max", "maximum"]
ROLES = {
    "sites": SITES,
    "customers": CUSTOMERS,
    "demand": DEMAND,
    "lanes": LANES,
    "forecast": FORECAST,
    "current": CURRENT,
    "products": PRODUCTS,
    "suppliers": SUPPLIERS,
    "inbound": INBOUND,
    "site_products": _roles(site=_SITE, product=_PRODUCT) | {"capacity": _LIMIT},
    "supplier_products": _roles(supplier=_SUPPLIER, product=_PRODUCT) | {"capacity": _LIMIT},
}
LISTS = {"sites": "site", "customers": "customer", "products": "product", "suppliers": "supplier"}  # And what of.
LANE_TABLES = ("lanes", "inbound")
BY_PRODUCT = ("demand", "current", *LANE_TABLES)  # These have the role product only where products are planned.
TIMED = ("opening_cost", "capacity", "storage_cost", "investment", "closing_cost", "demand")  # May cover a time.
MONEY = (
    *("opening_cost", "storage_cost", "handling_cost", "investment", "closing_cost"),
    *("cost", "unit_cost", "shortage_penalty"),
)
# These headers have a role only if they state a unit too, as "Annual rent" does.
WITH_A_UNIT = {"opening_cost": ["rent", "lease", "operatingcost", "operatingcosts", "runningcost", "opex"]}
PER_UNIT = ("cost", "handling_cost", "unit_cost", "shortage_penalty")  # Prices that nothing converts by a time.
CURRENCY = ("currency", "currencycode", "ccy", "curr", "währung", "devise", "moneda")

PRODUCT = _PRODUCT.split()
UNIT_OF_MEASURE = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement", "baseunit", "salesunit", "einheit")

COUNTERS = ("", "no", "nr", "n", "row", "rowno", "rownumber", "rowid", "index", "idx", "id", "line", "number")
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
# A header with one of these words in it comes too near to the role for the role to be taken as absent.
HINTS = {
    "capacity": r"capac|kapaz|\bcap\b|throughput|supply|\bmax|limit",
    "opening_cost": r"fix|open|setup|set up|rent|capex|invest|cost|kost",
}

_IDENTIFIER = re.compile(
    r".(no|nr|number|id|code|key)$|^(id|no|nr|row|index|line)$|zip|phone|fax$|sku|postal|^plz|fips|geoid"
)
_COORDINATE = re.compile(
    r"\b(lat|latitude?|lon|long|lng|longitude?|coord\w*|easting|northing|(breite|länge)(ngrad)?)\b|^(pos|point) [xy]$"
)
_OTHER_MEASURE = re.compile(r"\b(price|unitprice|cost|discount|profit|margin|tax|vat|rate|revenue|freight)s?\b")
_SCALE = re.compile(
    r"[(\[].*(000|\b[km](?:[€$£]|eur|usd)|[€$£][km]\b|\bkt\b)|[(\[] *(k|mm?|mn) *[)\]]|[ _]k$|['’_ ]000s?\b|x ?1,?000"
    r"|thousand|million|tausend|\bt€|\b(tsd|mio|mln|teur|k[ _]?(units?|pcs|eur|usd|gbp|tons?|tonnes?)|m[ _]?units?)\b"
)
_TOTAL = re.compile(
    r"(grand |overall |sub[- ]?)?(totals?|all customers|sum|summe|gesamt(summe|ergebnis)?|totale?( général| general)?"
    r"|totaal|összesen|razem|suma|итого|合計|合计)( (demand|capacity|cost|(?:19|20)\d\d|of .*|\(.*\)))? ?:?"
)


def header_key(text: str) -> str:
    """Without case, spacing, punctuation or a unit in brackets."""
    text = re.sub(
        r"\(.*?\)|\[.*?\]|^unnamed: \d+$|\b(in )?(usd|eur|gbp)$", "", unicodedata.normalize("NFKC", text).casefold()
    )
    return re.sub(r"[\W_]", "", text)


def header_words(text: str) -> list[str]:
    """The words and numbers of "UnitPrice_2024", in small letters."""
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def states_a_scale(text: str) -> bool:
    """Whether a header or a title says that its numbers are in thousands or millions."""
    return bool(_SCALE.search(text.casefold()))


def states_miles(text: str) -> bool:
    return bool({"mi", "mile", "miles"} & set(header_words(text)))


def is_identifier(text: str) -> bool:
    """Whether the numbers under this header are names, such as those of orders."""
    return bool(_IDENTIFIER.search(header_key(text)))


def is_coordinate(text: str) -> bool:
    words = " ".join(header_words(text))
    return bool(_COORDINATE.search(words)) and not re.search(r"\blong (term|run|haul|range|tons?)\b", words)


def is_other_measure(text: str) -> bool:
    """Whether the numbers under this header are surely no amount of goods: they are prices, coordinates or dates."""
    return is_coordinate(text) or header_key(text) in TIMES or bool(_OTHER_MEASURE.search(" ".join(header_words(text))))


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(" ".join(text.casefold().split())))
