"""A result as Python shows it: by `repr`, by `print`, and in a notebook. See `emulator.display`."""

from importlib import import_module
from importlib.resources import files
from typing import Any

from emulator.outputs import printable
from emulator.report.markup import answer_html, elements, facts_html, table_html
from emulator.report.summary import Summary
from emulator.report.terminal import summary_text
from emulator.spelling import printing_encoding, spelt_for

# By name, so that showing a run does not load the bench. Class -> report, its sentence, its summary.
_REPORTS = {
    "Result": ("run.table", "run_answer", "run_summary"),
    "DeploymentResult": ("run.deployment", "deployment_answer", "deployment_summary"),
    "Analysis": ("analyze.table", "analysis_answer", "analysis_summary"),
    "Advice": ("advice.table", "recommendation", "advice_summary"),
    "SweepResult": ("sweep.table", "sweep_answer", "sweep_summary"),
    "Calibration": ("calibration", "calibration_answer", "calibration_summary"),
}


def _report(result: object) -> tuple[Any, Any]:
    module, sentence, summary = next(
        _REPORTS[k.__name__] for k in type(result).__mro__ if k.__name__ in _REPORTS
    )
    report = import_module(f"emulator.report.{module}")
    return getattr(report, sentence), getattr(report, summary)


def _summary(result: object) -> Summary:
    summary: Summary = _report(result)[1](result)
    return summary


def as_sentence(result: Any) -> str:
    count = len(result.warnings)
    warnings = f" See its {count} warning{'s' * (count > 1)}." * bool(count)
    return spelt_for(printing_encoding(), printable(_report(result)[0](result)) + warnings)


def as_text(result: Any) -> str:
    summary = _summary(result)
    return summary_text(summary._replace(notes=[*summary.notes, *(f"Warning: {w}" for w in result.warnings)]))


def as_html(result: Any) -> str:
    summary = _summary(result)
    parts = [
        f"<style>{files(__package__).joinpath('notebook.css').read_text(encoding='utf-8')}</style>",
        answer_html(summary.answer, result.warnings),
        facts_html(summary.facts),
        *(table_html(*table) for table in summary.tables),
        elements("p", filter(None, summary.notes)),
    ]
    # The other two classes keep MathJax from reading a formula between two $ in a user's names.
    return f'<div class="relayjoule tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
