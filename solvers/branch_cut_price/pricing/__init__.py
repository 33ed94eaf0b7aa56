"""Pricing by bidirectional labelling of ng-routes, arc fixing and route enumeration."""
