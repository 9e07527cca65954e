import click
orbit = click.Command('orbit')
status = click.Command('status')
export = click.Command('export')
validate = click.Command('validate')
