"""Grades and their causes, gathered into the reports that every output prints from."""
