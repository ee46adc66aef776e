"""Samples as nothing but lists, dicts, strings, numbers and bytes, which any later version can read."""

from dataclasses import asdict, replace

import pandas as pd

from lmgarch._data.dates.continuation import Ending
from lmgarch._data.formulas.design import ColumnDesign, Design, FormulaDesign
from lmgarch._data.sample import Equation, PriceRecipe, Sample
from lmgarch._storage.frames import pack_array, pack_frame, unpack_array, unpack_frame
from lmgarch._storage.scalars import State
from lmgarch._storage.variables import SavedVariables, pack_variable


def _pack_design(design: Design, frame: pd.DataFrame) -> State:
    if isinstance(design, ColumnDesign):
        return {"left": design.left[0], "right": list(design.right), "constant": design.constant}
    assert isinstance(design, FormulaDesign)
    if isinstance(design.namespace, SavedVariables):
        variables = dict(design.namespace.state)
    else:
        variables = {name: pack_variable(name, value) for name, value in design.namespace().items()}
    training = None if design.training.equals(frame) else pack_frame(design.training)
    learnt = None if design.learnt is None else pack_array(design.learnt)
    return {"formula": design.formula, "variables": variables, "training": training, "learnt": learnt}


def _unpack_design(state: State, frame: pd.DataFrame) -> Design:
    if "formula" not in state:
        return ColumnDesign(state["left"], state["right"], state["constant"])
    training = frame if state["training"] is None else unpack_frame(state["training"])
    learnt = unpack_array(state["learnt"]) if state.get("learnt") else None
    return FormulaDesign(state["formula"], training, SavedVariables(state["variables"]), learnt)


def _pack_recipe(recipe: PriceRecipe | None) -> State:
    if recipe is None:
        return {}
    if recipe.cointegrating_vector is None:
        return {"model": "basis"}
    return {"model": "error correction", "params": recipe.cointegrating_vector, "break": recipe.break_row}


def _unpack_recipe(state: State) -> PriceRecipe | None:
    return PriceRecipe(state.get("params"), state.get("break")) if state else None


def pack_sample(sample: Sample) -> State:
    equations = [
        {
            "design": _pack_design(item.design, sample.frame),
            "name": item.name,
            "exog_names": list(item.exog_names),
            "y": pack_array(item.y),
            "x": pack_array(item.x),
        }
        for item in sample.parts
    ]
    return {
        "equations": equations,
        "frame": pack_frame(sample.frame),
        "rows": pack_array(sample.rows),
        "labelled": sample.labelled,
        "missing": sample.missing,
        "window": sample.window,
        "extras": list(sample.extras),
        "ahead": None if sample.ahead is None else pack_frame(sample.ahead),
        "recipe": _pack_recipe(sample.recipe),
        "ending": sample.column_ending and asdict(sample.column_ending),
    }


def unpack_sample(state: State) -> Sample:
    frame = unpack_frame(state["frame"])
    equations = [
        Equation(
            _unpack_design(item["design"], frame),
            item["name"],
            item["exog_names"],
            unpack_array(item["y"]),
            unpack_array(item["x"]),
        )
        for item in state["equations"]
    ]
    rows = unpack_array(state["rows"])
    ahead = None if state["ahead"] is None else unpack_frame(state["ahead"])
    settings = state["labelled"], state["missing"], state["window"]
    sample = Sample(
        equations, frame, rows, *settings, checked=True, ahead=ahead, recipe=_unpack_recipe(state["recipe"])
    )
    sample = replace(sample, column_ending=Ending(**state["ending"])) if state.get("ending") else sample
    return sample.with_parts(equations, state["extras"])
