"""What print, and a page without JavaScript, show in place of the explorer."""

from smokelib.display.explorer.presets import Preset, formulas
from smokelib.display.figures import figure, show, trajectories
from smokelib.display.prose import literal, say, table
from smokelib.dynamics.reproduction import r0
from smokelib.dynamics.simulation import simulate
from smokelib.dynamics.steady import equilibria
from smokelib.errors import SmokelibError
from smokelib.models.model import Model
from smokelib.models.notation import tex

DECADES = 12  # the most that a logarithmic axis shows


def still(preset: Preset) -> None:
    """Show a preset's thresholds, equilibria and run."""
    model = preset.model
    run = simulate(model, preset.t_end)
    say(" ".join([_reproduction(model), *_thresholds(preset)]))
    _equilibria(model)
    fig, ax = figure()
    trajectories(ax, run, preset.show)
    if preset.log:
        top = 2 * max(run[x].max() for x in preset.show or model.states) or 1
        ax.set_yscale("log")
        ax.set_ylim(max(ax.get_ylim()[0], top / 10**DECADES), top)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))  # the curves could be anywhere
    names = ", ".join(map(str, preset.show or model.states))
    show(fig, caption="**The run at these values.**", alt=f"A run of {names} against time.")


def _reproduction(model: Model) -> str:
    try:
        return f"At these values $R_0 = {tex(r0(model))}$."
    except SmokelibError as error:
        return f"At these values no $R_0$ is given: {literal(str(error))}"


def _thresholds(preset: Preset) -> list[str]:
    sentences = []
    for label, formula in formulas(preset).items():
        value = formula.xreplace(preset.model.values)
        words = (f"${x}$" if _is_symbol(x) else literal(x) for x in label.split())
        shown = f"${tex(float(value))}$" if value.is_real else "undefined"
        sentences.append(f"{' '.join(words)} is {shown}.")
    return sentences


def _is_symbol(word: str) -> bool:
    """Whether a word is a letter with at most one character below it, as R and R_1 are."""
    letter, _, low = word.partition("_")
    return len(letter) == 1 and len(low) <= 1 and (letter + low).isalnum() and word.isascii()


def _equilibria(model: Model) -> None:
    try:
        found = equilibria(model)
    except SmokelibError as error:
        say(f"No equilibria are given: {literal(str(error))}")
        return
    say("The equilibria are:")
    table(
        [
            *(f"${tex(x)}$" for x in model.states),
            r"Largest $\operatorname{Re}\lambda$",
            "Stability",
        ],
        [
            [*e.state.values(), e.eigenvalues[0].real if e.eigenvalues else "", e.verdict]
            for e in found
        ],
        digits=4,
    )
