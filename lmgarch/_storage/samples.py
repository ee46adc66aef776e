"""Converts a `Sample`, the data of a model, to a state of built-in types and back.

Each equation is saved with its numbers, y and x, and with its *design*: the rule that makes those numbers from the
columns of the data. The numbers are enough to rebuild the model. The design is needed only for new rows, in a forecast
or in ``append``. patsy's objects cannot be pickled, so a formula's design is saved as the ingredients that make it.
"""

from dataclasses import asdict

import pandas as pd

from lmgarch._data.dates.continuation import Ending
from lmgarch._data.formulas.design import ColumnDesign, Design, FormulaDesign
from lmgarch._data.sample import Equation, PriceRecipe, Sample
from lmgarch._storage.frames import pack_array, pack_frame, unpack_array, unpack_frame
from lmgarch._storage.scalars import State
from lmgarch._storage.variables import SavedVariables, pack_variable


def pack_sample(sample: Sample) -> State:
    """Return the state of a sample. See `Sample` for the meaning of its entries."""
    return {
        # The equations of the series come first. Those of the "extras", such as regressors in a variance, follow.
        "equations": [_pack_equation(equation, sample.frame) for equation in sample.parts],
        "frame": pack_frame(sample.frame),
        "rows": pack_array(sample.rows),
        "labelled": sample.labelled,
        "missing": sample.missing,
        "window": sample.window,
        "extras": list(sample.extras),
        "ahead": None if sample.ahead is None else pack_frame(sample.ahead),
        "recipe": _pack_recipe(sample.recipe),
        "ending": None if sample.column_ending is None else asdict(sample.column_ending),
    }


def unpack_sample(state: State) -> Sample:
    """Return the sample that `pack_sample` saved. It is marked as checked, so its warnings are not repeated."""
    frame = unpack_frame(state["frame"])
    equations = [_unpack_equation(equation_state, frame) for equation_state in state["equations"]]
    sample = Sample(
        equations=equations,
        frame=frame,
        rows=unpack_array(state["rows"]),
        labelled=state["labelled"],
        missing=state["missing"],
        window=state["window"],
        checked=True,
        ahead=None if state["ahead"] is None else unpack_frame(state["ahead"]),
        recipe=_unpack_recipe(state["recipe"]),
        # Older files do not have this entry.
        column_ending=Ending(**state["ending"]) if state.get("ending") else None,
    )
    # This moves the last equations back into the sample's extras.
    return sample.with_parts(equations, state["extras"])


def _pack_equation(equation: Equation, frame: pd.DataFrame) -> State:
    return {
        "design": _pack_design(equation.design, frame),
        "name": equation.name,
        "exog_names": list(equation.exog_names),
        "y": pack_array(equation.y),
        "x": pack_array(equation.x),
    }


def _unpack_equation(state: State, frame: pd.DataFrame) -> Equation:
    return Equation(
        design=_unpack_design(state["design"], frame),
        name=state["name"],
        exog_names=state["exog_names"],
        y=unpack_array(state["y"]),
        x=unpack_array(state["x"]),
    )


def _pack_design(design: Design, frame: pd.DataFrame) -> State:
    """Return the state of a design, which either lists columns or has a formula. `frame` holds the sample's data."""
    if isinstance(design, ColumnDesign):
        return {"left": design.left[0], "right": list(design.right), "constant": design.constant}
    assert isinstance(design, FormulaDesign)
    if isinstance(design.namespace, SavedVariables):
        # This design came from a saved state. Its variables are passed on still packed, as some may not be available.
        variables = dict(design.namespace.state)
    else:
        variables = {name: pack_variable(name, value) for name, value in design.namespace().items()}
    return {
        "formula": design.formula,
        "variables": variables,
        # patsy learns its categories and transforms from these data. None stands for the sample's own frame.
        "training": None if design.training.equals(frame) else pack_frame(design.training),
        # If patsy learnt from only some rows of those data, these are their positions.
        "learnt": None if design.learnt is None else pack_array(design.learnt),
    }


def _unpack_design(state: State, frame: pd.DataFrame) -> Design:
    """Return the design that `_pack_design` saved, given the same `frame`."""
    if "formula" not in state:
        return ColumnDesign(state["left"], state["right"], state["constant"])
    training = frame if state["training"] is None else unpack_frame(state["training"])
    training_rows = unpack_array(state["learnt"]) if state.get("learnt") else None
    return FormulaDesign(state["formula"], training, SavedVariables(state["variables"]), training_rows)


def _pack_recipe(recipe: PriceRecipe | None) -> State:
    """Return the state of the rule that made the sample from spot and futures prices. It is empty if there is none."""
    if recipe is None:
        return {}
    if recipe.cointegrating_vector is None:
        return {"model": "basis"}
    return {"model": "error correction", "params": recipe.cointegrating_vector, "break": recipe.break_row}


def _unpack_recipe(state: State) -> PriceRecipe | None:
    if not state:
        return None
    return PriceRecipe(cointegrating_vector=state.get("params"), break_row=state.get("break"))
