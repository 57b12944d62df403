"""The enhanced iterated local search of Ouasaid and Saddoune for the DARPDP."""
