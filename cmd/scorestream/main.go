// Command scorestream keeps compliance and risk scores current from events in Kafka.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // Rules name time zones, and small images have no zone files.

	"github.com/alecthomas/kong"
)

type commands struct {
	Score scoreCmd `cmd:"" help:"Score files, with no server."`
	Rules rulesCmd `cmd:"" help:"Check or start a rules file."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	if err := execute(ctx, os.Args[1:]); err != nil {
		if message := err.Error(); message != "" {
			fmt.Fprintln(os.Stderr, "scorestream:", message)
		}
		os.Exit(exitStatus(err))
	}
}

func execute(ctx context.Context, args []string) error {
	parser, err := kong.New(&commands{},
		kong.Name("scorestream"),
		kong.Description("Compliance and risk scores, kept current from events in Kafka."),
		kong.DefaultEnvars("SCORESTREAM"),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
	)
	if err != nil {
		return err
	}
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	if err != nil {
		return usageError(fmt.Errorf("%w (see --help)", err))
	}
	return command.Run()
}
