"""Record what each of two or three boards hears of the others. See docs/survey.md."""
