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
	// It has no variable: deployments often keep an image's tag in SCORESTREAM_VERSION.
	VersionFlag kong.VersionFlag `name:"version" env:"-" help:"Print the version."`

	Dev    devCmd    `cmd:"" group:"Serve" help:"Run the service with Kafka and Redis embedded."`
	Run    runCmd    `cmd:"" group:"Serve" help:"Run the service."`
	Notify notifyCmd `cmd:"" group:"Serve" help:"Send alerts about scores, and write risks back to tickets."`
	Score  scoreCmd  `cmd:"" group:"Files" help:"Score files, with no server."`
	Send   sendCmd   `cmd:"" group:"Files" help:"Publish the events of files."`
	Rules  rulesCmd  `cmd:"" group:"Files" help:"Check, start or show a rules file."`

	Status  statusCmd  `cmd:"" group:"Operate" help:"Show whether the service runs and keeps up."`
	List    listCmd    `cmd:"" group:"Operate" help:"List scores, worst first."`
	Get     getCmd     `cmd:"" group:"Operate" help:"Print one score, and how it came about."`
	Export  exportCmd  `cmd:"" group:"Operate" help:"Write the findings of a scan or a target as CSV."`
	Watch   watchCmd   `cmd:"" group:"Operate" help:"Follow the score topics."`
	Verify  verifyCmd  `cmd:"" group:"Operate" help:"Prove that the scores follow from the topics."`
	Replay  replayCmd  `cmd:"" group:"Operate" help:"Apply a range of the input again."`
	Rescore rescoreCmd `cmd:"" group:"Operate" help:"Try new rules, and put them in force."`
	DLQ     dlqCmd     `cmd:"" group:"Operate" name:"dlq" help:"List or export dead letters, or mark them as handled."`
	Delete  deleteCmd  `cmd:"" group:"Operate" help:"Remove a scan, a target or a change for good."`

	Demo        demoCmd        `cmd:"" group:"Other" help:"Send a made-up stream of events."`
	Version     versionCmd     `cmd:"" group:"Other" help:"Print the version."`
	Healthcheck healthcheckCmd `cmd:"" group:"Other" help:"Ask a running service whether it is ready."`
	Completion  completionCmd  `cmd:"" group:"Other" help:"Print a script for Tab completion in bash, zsh or fish."`
	Complete    completeCmd    `cmd:"" hidden:""`
	Help        helpCmd        `cmd:"" group:"Other" help:"Describe a command."`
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

func newParser(ctx context.Context) (*kong.Kong, error) {
	return kong.New(&commands{},
		kong.Name("scorestream"),
		kong.Description("Compliance and risk scores, kept current from events in Kafka."),
		kong.DefaultEnvars("SCORESTREAM"),
		kong.Vars{"version": versionLine()},
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
	)
}

func execute(ctx context.Context, args []string) error {
	parser, err := newParser(ctx)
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
	return command.Run(parser)
}
