"""The words that every other package uses: trips, rules, scenarios, options, tables and errors."""

VERSION = "0.2.0"
