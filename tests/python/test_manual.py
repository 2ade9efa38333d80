"""The example of docs/python.md, taken from the page itself."""
import contextlib
import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from support import Case, evolved, of_symmetric


class Manual(Case):
    def test_example(self):
        page, names = (Path(__file__).parents[2] / "docs/python.md").read_text(), {}
        with contextlib.redirect_stdout(io.StringIO()):
            exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
        given = SimpleNamespace(**names)
        A, b = given.A, given.b
        self.assertClose(given.X[2], evolved(A, b, -3j), 1e-8)
        self.assertClose(given.x, np.sin(np.arange(1, 201) * np.pi / 201) / np.sqrt(100.5), 1e-8)
        self.assertClose(given.root, of_symmetric(lambda x: np.sqrt(1 - x), A, b), 1e-8)
        self.assertClose(given.fermi, of_symmetric(lambda x: 1 / (1 + np.exp(x + 2)), A, b), 1e-8)
        self.assertClose(given.u, of_symmetric(lambda x: np.cos(10 * np.sqrt(-x)), A, b), 1e-8)
        self.assertClose(given.y, evolved(A, b, 2, [given.g], given.M))
