"""The design that users see, made from an exact evaluation."""

from relopt.models.evaluation import Evaluation, plain
from relopt.models.importance import subsystem_reports
from relopt.models.problem import PROBABILITIES
from relopt.models.result import Design


def design_of(evaluation: Evaluation) -> Design:
    values = {
        measure: float(value) if measure in PROBABILITIES else plain(value)
        for measure, value in evaluation.measures.items()
    }
    return Design(evaluation.choice, values, subsystem_reports(evaluation))
