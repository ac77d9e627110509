"""One round of the search: resizing components by the working regression of one solved model."""

from collections.abc import Sequence
from functools import partial

from .._base.typing import Floats
from .._runs import Labels, Threads
from .._smooth import Component, Covariate, Learner, Size, Sizes, units_of
from .newton import Span, WorkingRegression
from .sizing import Choice, Option, Sizer

_ROWS_PER_COLUMN = 15  # of one component; with fewer, the loss is far from quadratic
_MOST_ADDED_COLUMNS = 160  # the time of a solve grows nearly as the cube of its columns


class Round:
    def __init__(
        self,
        working: WorkingRegression,
        learner: Learner,
        X: Floats,
        sizes: Sizes,
        n_jobs: int | None,
    ) -> None:
        """`X` is the plain design, and `sizes` are those of the solved model's components."""
        self._working = working
        self._learner = learner
        self._threads = Threads(n_jobs, progress=False)
        self._plain = working.block(X / units_of(X))
        self._blocks = {each: working.block(learner.columns(each, sizes[each])) for each in sizes}
        self._whole: Span | None = None  # of all the blocks, until one of them changes
        #: The size of each component that the model now has.
        self.sizes: dict[Component, Size] = dict(sizes)
        #: The sum of the changes in the loss, without their signs.
        self.change = 0.0

    def resize(self, options: Sequence[Option]) -> bool:
        """Resize these components, starting with those that would profit most. Tell if any was.

        That order, unlike the order of the user's columns, is a property of the data.
        """
        options = [option for option in options if not option.is_fixed]
        self._span_without(None)  # once, and not in every thread
        tasks = [partial(self._weigh, option) for option in options]
        weighed = self._threads.run(tasks, [1] * len(tasks), Labels("", ""))
        rises = [max(0, best.profit - present.profit) for present, best in weighed]
        has_changed = False
        for k in sorted(range(len(options)), key=lambda k: -rises[k]):
            if rises[k] == 0:
                break
            present, best = self._weigh(options[k]) if has_changed else weighed[k]
            if best.profit > present.profit:
                self._adopt(options[k].component, best)
                self.change += abs(best.gain - present.gain)
                has_changed = True
        return has_changed

    def adds_columns(self, component: Component) -> bool:
        return component in self._blocks and self._blocks[component].width > 0

    def explained_alone(self, covariate: Covariate) -> float:
        """Return the loss that a covariate and its curve would save with no others beside them."""
        columns = self._learner.plain(covariate.columns)
        blocks = [self._working.block(columns / units_of(columns))]
        if (curve := Component((covariate,))) in self._blocks:
            blocks.append(self._blocks[curve])
        return float((Span.of(blocks).with_response ** 2).sum())

    def _weigh(self, option: Option, _report: object = None) -> tuple[Choice, Choice]:
        component = option.component
        n_others = sum(block.width for each, block in self._blocks.items() if each != component)
        most_columns = min(self._working.n / _ROWS_PER_COLUMN, _MOST_ADDED_COLUMNS - n_others)
        sizer = Sizer(option, self._learner, self._working, self._span_without(component))
        choices = sizer.present_and_best(self.sizes.get(component), most_columns)
        # The columns are made again if they are wanted: those of every option would fill memory.
        present, best = (choice._replace(block=None) for choice in choices)
        return present, best

    def _adopt(self, component: Component, choice: Choice) -> None:
        self._whole = None
        if choice.size is None:
            del self.sizes[component], self._blocks[component]
        else:
            self.sizes[component] = choice.size
            self._blocks[component] = self._working.block(
                self._learner.columns(component, choice.size)
            )

    def _span_without(self, component: Component | None) -> Span:
        if component is not None and self.adds_columns(component):
            others = [block for each, block in self._blocks.items() if each != component]
            return Span.of([self._plain, *others])
        if self._whole is None:
            self._whole = Span.of([self._plain, *self._blocks.values()])
        return self._whole
