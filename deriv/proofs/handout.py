from deriv.handouts.handout import step_html as step_html
