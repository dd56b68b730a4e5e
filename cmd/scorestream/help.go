package main

import (
	"fmt"

	"github.com/alecthomas/kong"
)

type helpCmd struct {
	Command []string `arg:"" optional:"" help:"The command, such as replay or dlq export."`
}

func (c *helpCmd) Run(parser *kong.Kong) error {
	// The parser prints the help and ends the process, unless there is no such command.
	_, err := parser.Parse(append(c.Command, "--help"))
	return usageError(fmt.Errorf("%w (see scorestream help)", err))
}
