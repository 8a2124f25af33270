from types import SimpleNamespace

import pytest

from deriv.api.magic import load_ipython_extension
from deriv.errors import InputError


@pytest.mark.parametrize("options", ["strcit", "prove breif", "emit strict"])
def test_a_mistyped_option_fails_the_cell(options):
    magics = []
    load_ipython_extension(SimpleNamespace(user_ns={}, register_magic_function=lambda f, _: magics.append(f)))
    assert magics[0]("check --strict", "$1 + 1 = 2$").proved
    with pytest.raises(InputError, match="is no option"):
        magics[0](options, "$1 + 1 = 2$")
