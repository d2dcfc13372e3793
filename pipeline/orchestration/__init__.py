"""Runs the stages under Airflow.

`arrivals`, `claims`, `routing` and `phases` decide everything from the home's files, and know nothing of Airflow.
The operators, triggers and plugin hand their decisions to it, and `launcher` starts it.
"""
