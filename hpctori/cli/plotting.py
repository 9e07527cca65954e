import click
plot = click.Command('plot')
