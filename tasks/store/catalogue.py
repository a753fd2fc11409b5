"""What is known of series beyond their files: former names, groups and short descriptions."""

import csv
from collections.abc import Collection
from functools import cache
from pathlib import Path

FRED_PANELS = ("fred_md", "fred_qd")

INDICATORS = {
    "credit_to_gdp": "Credit to the private sector, % of GDP",
    "household_credit_to_gdp": "Credit to households, % of GDP",
    "corporate_credit_to_gdp": "Credit to non-financial firms, % of GDP",
    "bank_credit_to_gdp": "Bank credit to the private sector, % of GDP",
    "credit": "Credit to the private sector",
    "household_credit": "Credit to households",
    "corporate_credit": "Credit to non-financial firms",
    "bank_credit": "Bank credit to the private sector",
    "credit_gap": "Gap of credit to GDP from its trend",
    "credit_trend": "Trend of credit to GDP",
    "real_house_prices": "Real house prices",
    "nominal_house_prices": "House prices",
    "cpi": "Consumer prices",
    "debt_service_ratio": "Debt service of the private sector, % of income",
    "household_debt_service_ratio": "Debt service of households, % of income",
    "corporate_debt_service_ratio": "Debt service of non-financial firms, % of income",
    "current_account": "Current account, % of GDP",
    "financial_conditions": "Financial conditions",
    "long_rate": "Long-term interest rate",
    "short_rate": "Short-term interest rate",
    "m3": "Broad money (M3)",
    "oil_price": "Oil price",
    "price_to_income": "House prices to income",
    "price_to_rent": "House prices to rents",
    "real_exchange_rate": "Real effective exchange rate",
    "real_gdp_growth": "Real GDP growth",
    "rent_index": "Rents",
    "share_prices": "Share prices",
    "unemployment_rate": "Unemployment rate",
}


def current_names(layout: str, names: Collection[str]) -> dict[str, str]:
    """Former name → today's name, for the series of a FRED-MD or FRED-QD file.

    A file that has both names, or two former names of one series, keeps them apart.
    """
    renamed: dict[str, str] = {}
    if layout.startswith("fred") and layout != "fred_series":
        for row in _fred_series():
            former = [name for name in row["formerly"].split(";") if name in names]
            if former and row["series"] not in names:
                renamed[former[0]] = row["series"]
    return renamed


def known_groups(layout: str) -> dict[str, str]:
    if layout not in FRED_PANELS:
        return {}
    return {row["series"]: row[layout] for row in _fred_series() if row[layout]}


def known_descriptions(dataset: str, layout: str) -> dict[str, str]:
    if layout.startswith("fred"):
        return {row["series"]: row["description"] for row in _fred_series()}
    return INDICATORS if dataset == "indicators" else {}


@cache
def _fred_series() -> list[dict[str, str]]:
    with Path(__file__).with_name("fred_series.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
