from deriv.handouts.formats.html import CSS as CSS
