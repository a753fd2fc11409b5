"""The misreadings of files that release 0.2.0 had corrected, in the readers' own words."""

CORRECTED_IN_0_2 = {
    "a column of dates was read as part of the series' key",
    "a row of dates above the data was read as its periods",
    "blocks side by side all took the dates of the first",
    "columns of identifiers were read as series",
    "countries under long official names were not recognised",
    "dates in UTC were read a day early",
    "fiscal years were read as months",
    "months or quarters beside their years were read as annual series",
    "months or quarters that are written as dates were read as days",
    "periods with a mark, such as 2021Q3*, were dropped",
    "projections were read as observations",
    "quarter codes were read as Excel's days",
    "rows whose values all bore a flag were dropped",
    "the country in a packed key was read as part of the series' name",
}
