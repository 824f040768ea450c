"""Loaded by schemathesis: gives its requests real ids, so that they reach the handlers."""

import json
import os
import zlib

import schemathesis

NAMES = ("dataset_id", "model_id", "backtest_id")
# For each name the ids to read from, and under "cancel", "delete" and "shorten" one id for that.
IDS = json.loads(os.environ["FUZZING_IDS"])


@schemathesis.hook
def before_call(context, case, kwargs):
    draw = zlib.crc32(repr((case.path_parameters, case.query, case.body)).encode())
    if isinstance(case.query, dict) and 0 < _number(case.query.get("wait")) <= 60:
        case.query["wait"] = 0.01
    # The document's examples are made for the last dataset and the last model.
    example = case.meta.phase.name == "examples"
    if draw % 10 == 0 and not example and case.method.upper() != "DELETE":
        return
    ids = {name: IDS[name][-1 if example else draw // 30 % len(IDS[name])] for name in NAMES}
    if case.method.upper() == "DELETE":
        ids = IDS["shorten" if case.path.endswith("/observations") else "delete"]
    elif case.path.endswith("/cancel"):
        ids = IDS["cancel"]
    for name in case.path_parameters or {}:
        case.path_parameters[name] = ids[name]
    if isinstance(case.body, dict):
        if isinstance(case.body.get("dataset_id"), str):
            case.body["dataset_id"] = ids["dataset_id"]
        if "history" in case.body and draw % 3 and not example:
            # Random lists are ragged, and the first model has a single cell.
            case.path_parameters["model_id"] = IDS["model_id"][0]
            case.body["history"] = _first_cells(case.body["history"])


def _number(value):
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return 0


def _first_cells(history):
    try:
        return [[[next((v for row in step for v in row), None)]] for step in history]
    except TypeError:
        return history
