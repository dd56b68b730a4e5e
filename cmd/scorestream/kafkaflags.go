package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/tlsfiles"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/oauth"
	"github.com/scorestream/scorestream/internal/kafka/topics"
)

// How long one read or write is retried. The service then reports itself not ready and goes
// on trying; a command gives up.
const (
	servicePatience = 2 * time.Second
	commandPatience = 20 * time.Second
)

// kafkaFlags say how to reach Kafka, and which topics to use.
type kafkaFlags struct {
	Brokers           []string      `group:"Kafka" default:"127.0.0.1:9092" placeholder:"H:P" help:"Brokers to ask first. Default: ${default}."`
	Namespace         string        `group:"Kafka" placeholder:"NS" help:"Put NS. before the default topics and group, and keep the Redis keys apart."`
	ConnectTimeout    time.Duration `group:"Kafka" default:"2s" help:"How long to keep trying Kafka and Redis at the start."`
	KafkaTLS          bool          `group:"Kafka" name:"kafka-tls" help:"Use TLS. The three flags below imply it."`
	KafkaTLSCA        string        `group:"Kafka" name:"kafka-tls-ca" placeholder:"FILE" help:"Authority to trust, in place of the system's."`
	KafkaTLSCert      string        `group:"Kafka" name:"kafka-tls-cert" placeholder:"FILE" help:"Client certificate."`
	KafkaTLSKey       string        `group:"Kafka" name:"kafka-tls-key" placeholder:"FILE" help:"Key of the client certificate."`
	KafkaSASL         string        `group:"Kafka" name:"kafka-sasl" placeholder:"MECHANISM" help:"plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam."`
	KafkaUser         string        `group:"Kafka" placeholder:"NAME" help:"SASL user."`
	KafkaPassword     string        `group:"Kafka" placeholder:"SECRET" help:"SASL password. Prefer the variable or the file."`
	KafkaPasswordFile string        `group:"Kafka" placeholder:"FILE" help:"File that holds the SASL password."`
	oauthFlags

	ViolationTopic    string `group:"Topics" placeholder:"NAME" help:"Default: violation-detected."`
	ReviewTopic       string `group:"Topics" placeholder:"NAME" help:"Default: review-status-changed."`
	ScanTopic         string `group:"Topics" placeholder:"NAME" help:"Default: scan-updated."`
	NoScanUpdates     bool   `group:"Topics" help:"Do without the scan topic."`
	ChangeTopic       string `group:"Topics" placeholder:"NAME" help:"Default: change-request-updated."`
	ScoreTopic        string `group:"Topics" placeholder:"NAME" help:"Default: score-updated."`
	RiskScoreTopic    string `group:"Topics" placeholder:"NAME" help:"Default: the score topic."`
	TargetScoreTopic  string `group:"Topics" placeholder:"NAME" help:"Scores of targets and roll-ups. Default: target-score-updated."`
	StateTopic        string `group:"Topics" placeholder:"NAME" help:"Snapshots of the state. Default: score-state."`
	DeadLetterTopic   string `group:"Topics" placeholder:"NAME" help:"Default: score-dead-letter."`
	ControlTopic      string `group:"Topics" placeholder:"NAME" help:"The log of rule changes and deletions. Default: score-control."`
	NoCreateTopics    bool   `group:"Topics" help:"Never create a topic."`
	Partitions        int    `group:"Topics" default:"6" help:"Partitions of a new input or score topic."`
	ReplicationFactor int    `group:"Topics" default:"-1" help:"Replicas of a new topic; -1 takes the broker's default."`
}

func (f *kafkaFlags) topics() topics.Names {
	n := topics.Default(f.Namespace)
	n.Violations, n.Reviews = cmp.Or(f.ViolationTopic, n.Violations), cmp.Or(f.ReviewTopic, n.Reviews)
	n.Scans, n.Changes = cmp.Or(f.ScanTopic, n.Scans), cmp.Or(f.ChangeTopic, n.Changes)
	n.Scores, n.RiskScores = cmp.Or(f.ScoreTopic, n.Scores), cmp.Or(f.RiskScoreTopic, f.ScoreTopic, n.Scores)
	n.DeadLetters, n.Control = cmp.Or(f.DeadLetterTopic, n.DeadLetters), cmp.Or(f.ControlTopic, n.Control)
	n.TargetScores, n.Snapshots = cmp.Or(f.TargetScoreTopic, n.TargetScores), cmp.Or(f.StateTopic, n.Snapshots)
	if f.NoScanUpdates {
		n.Scans = ""
	}
	return n
}

func (f *kafkaFlags) creation() topics.Creation {
	return topics.Creation{Enabled: !f.NoCreateTopics, Partitions: f.Partitions, ReplicationFactor: f.ReplicationFactor}
}

func (f *kafkaFlags) check() error {
	mechanism := strings.ToLower(f.KafkaSASL)
	switch byToken := mechanism == "oauthbearer" || mechanism == "aws-msk-iam"; {
	case f.Namespace != "" && !topics.Legal(f.Namespace):
		return fmt.Errorf("--namespace %q: use letters, digits, dots, hyphens and underscores", f.Namespace)
	case f.Partitions < 1:
		return errors.New("--partitions must be 1 or more")
	case f.ReplicationFactor < 1 && f.ReplicationFactor != -1:
		return errors.New("--replication-factor must be 1 or more, or -1")
	case f.NoScanUpdates && f.ScanTopic != "":
		return errors.New("--scan-topic and --no-scan-updates exclude each other")
	case !slices.Contains([]string{"", "plain", "scram-sha-256", "scram-sha-512", "oauthbearer", "aws-msk-iam"}, mechanism):
		return fmt.Errorf("--kafka-sasl %q: use plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam", f.KafkaSASL)
	case mechanism != "oauthbearer" && f.anyOAuth():
		return errors.New("--kafka-token-file and the --kafka-oauth-… flags need --kafka-sasl oauthbearer")
	case byToken && f.KafkaUser+f.KafkaPassword+f.KafkaPasswordFile != "":
		return fmt.Errorf("--kafka-sasl %s logs in with a token, and takes no --kafka-user or --kafka-password", mechanism)
	case !byToken && (mechanism == "") != (f.KafkaUser == ""):
		return errors.New("--kafka-sasl and --kafka-user go together")
	case len(f.Brokers) == 0:
		return errors.New("--brokers is empty")
	}
	return f.topics().Validate()
}

func (f *kafkaFlags) kafkaConfig(patience time.Duration) (config kafka.Config, err error) {
	if err := f.check(); err != nil {
		return config, err
	}
	config = kafka.Config{
		SASL: strings.ToLower(f.KafkaSASL), User: f.KafkaUser, Topics: f.topics().All(), Optional: f.topics().Optional(),
		ConnectTimeout: f.ConnectTimeout, Patience: patience,
	}
	for _, addr := range f.Brokers {
		if addr = strings.TrimSpace(addr); strings.ContainsAny(addr, "@/") { // It may hold a password.
			return config, errors.New("--brokers takes HOST:PORT, with no scheme or user")
		}
		if _, _, err := net.SplitHostPort(addr); err != nil {
			addr = net.JoinHostPort(addr, "9092")
		}
		config.Brokers = append(config.Brokers, addr)
	}
	if config.Password, err = secret("--kafka-password", f.KafkaPassword, f.KafkaPasswordFile); err != nil {
		return config, err
	}
	useTLS := f.KafkaTLS
	switch config.SASL {
	case "oauthbearer":
		if config.Tokens, err = f.tokens(); err == nil {
			config.Extensions, err = f.extensions()
		}
	case "aws-msk-iam":
		config.Tokens, err = oauth.NewMSK(config.Brokers[0])
		useTLS = true
	}
	if err != nil {
		return config, err
	}
	if files := (tlsfiles.Files{Flag: "--kafka-tls", CA: f.KafkaTLSCA, Cert: f.KafkaTLSCert, Key: f.KafkaTLSKey}); useTLS || files.Any() {
		config.TLS, err = files.Config()
	}
	return config, err
}

// connect is for the commands that need Kafka alone.
func (f *kafkaFlags) connect(ctx context.Context) (*kafka.Client, error) {
	config, err := f.kafkaConfig(commandPatience)
	if err != nil {
		return nil, usageError(err)
	}
	return kafka.Connect(ctx, config)
}

// inputWriter connects for writing to the input topics, which it creates if it may. Close the client when done.
func (f *kafkaFlags) inputWriter(ctx context.Context) (*kafka.Client, *kafka.Writer, error) {
	client, err := f.connect(ctx)
	if err != nil {
		return nil, nil, err
	}
	layout, err := f.topics().Await(ctx, client, f.topics().Inputs(), f.creation())
	if err != nil {
		client.Close()
		return nil, nil, err
	}
	return client, client.Writer(layout), nil
}
