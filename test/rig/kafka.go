package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"
)

// KafkaOptions configures StartApacheKafka. The zero value gives one plain broker that starts fast.
type KafkaOptions struct {
	// Brokers is 1 by default. Each is a controller too, so three survive the loss of one,
	// and topics are replicated on all of them by default.
	Brokers int
	// JVM replaces the default flags, which trade peak speed for a quick start.
	JVM []string
	// Properties are laid over the broker's configuration.
	Properties map[string]string
	// Advertise is given each broker's listening address before it starts,
	// and returns the one that clients are sent to: that of a proxy in front of it.
	Advertise func(listen string) (string, error)
	// Security adds the listeners in KafkaNode.Secure.
	Security *KafkaSecurity
}

// KafkaSecurity holds the broker's certificates and its one user, who is known to PLAIN and both SCRAMs.
// OAUTHBEARER takes any unsigned JWT that has a subject and has not expired.
type KafkaSecurity struct {
	Certs          *Certs
	User, Password string
}

// ApacheKafka is a cluster in KRaft mode.
type ApacheKafka struct {
	Nodes     []*KafkaNode
	classPath string
}

// KafkaNode is one broker.
type KafkaNode struct {
	server
	ID int32
	// Addr is the plain listener as advertised.
	Addr string
	// Direct is a second plain listener, which never leads through a proxy.
	Direct string
	// Secure holds the listeners that KafkaOptions.Security adds. MutualTLS demands a client certificate.
	Secure struct{ TLS, MutualTLS, SASL, SASLOverTLS string }

	listen, controller string
}

// QuickJVM are the flags of a short-lived Java process.
var QuickJVM = []string{"-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"}

// StartApacheKafka starts a cluster and waits until every broker serves. It needs java, and on first use mvn.
func StartApacheKafka(opts KafkaOptions) (_ *ApacheKafka, err error) {
	classPath, err := Jars("kafka", "test/kafka/pom.xml")
	if err != nil {
		return nil, err
	}
	k := &ApacheKafka{classPath: classPath}
	defer func() {
		if err != nil {
			k.Close()
		}
	}()
	for id := range max(opts.Brokers, 1) {
		node := &KafkaNode{ID: int32(id + 1)}
		k.Nodes = append(k.Nodes, node)
		if err := node.allocate(opts); err != nil {
			return nil, err
		}
	}
	var starts errgroup.Group
	for _, node := range k.Nodes {
		starts.Go(func() error { return k.start(node, opts) })
	}
	if err := starts.Wait(); err != nil {
		return nil, err
	}
	for _, node := range k.Nodes {
		if err := node.await(k.Nodes...); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// LogDir returns the folder that holds the broker's partitions.
func (n *KafkaNode) LogDir() string { return filepath.Join(n.dir, "data") }

func (n *KafkaNode) allocate(opts KafkaOptions) (err error) {
	if n.dir, err = os.MkdirTemp("", "scorestream-kafka-"); err != nil {
		return err
	}
	addrs := []*string{&n.listen, &n.Direct, &n.controller}
	if opts.Security != nil {
		addrs = append(addrs, &n.Secure.TLS, &n.Secure.MutualTLS, &n.Secure.SASL, &n.Secure.SASLOverTLS)
	}
	if err := fillAddrs(addrs...); err != nil {
		return err
	}
	n.Addr = n.listen
	if opts.Advertise != nil {
		n.Addr, err = opts.Advertise(n.listen)
	}
	return err
}

func (k *ApacheKafka) start(n *KafkaNode, opts KafkaOptions) error {
	config := filepath.Join(n.dir, "server.properties")
	if err := os.WriteFile(config, k.properties(n, opts), 0o600); err != nil {
		return err
	}
	format := []string{"format", "--config", config, "--cluster-id", "c2NvcmVzdHJlYW0tdGVzdA"}
	if s := opts.Security; s != nil {
		for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
			format = append(format, "--add-scram", fmt.Sprintf(`%s=[name=%s,password="%s"]`, mechanism, s.User, s.Password))
		}
	}
	if _, err := k.Tool("kafka.tools.StorageTool", format...); err != nil {
		return err
	}
	jvm := opts.JVM
	if jvm == nil {
		jvm = QuickJVM
	}
	// Native codecs are unpacked into the temporary folder, and a killed JVM leaves them there.
	n.argv = k.java(append(slices.Clone(jvm), "-Djava.io.tmpdir="+n.dir), "kafka.Kafka", config)
	return n.launch()
}

func (k *ApacheKafka) java(jvm []string, class string, args ...string) []string {
	logging := []string{"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Dorg.slf4j.simpleLogger.showDateTime=true"}
	return slices.Concat([]string{"java"}, jvm, logging, []string{"-cp", k.classPath, class}, args)
}

// await waits until the node lists the others as live brokers.
func (n *KafkaNode) await(others ...*KafkaNode) error {
	return n.current().Await(startTimeout, func() error {
		client, err := kgo.NewClient(kgo.SeedBrokers(n.Direct), kgo.RequestRetries(0))
		if err != nil {
			return Permanent(err)
		}
		defer client.Close()
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		brokers, err := kadm.NewClient(client).ListBrokers(ctx)
		if err != nil {
			return err
		}
		for _, other := range others {
			if !slices.Contains(brokers.NodeIDs(), other.ID) {
				return fmt.Errorf("broker %d does not list broker %d", n.ID, other.ID)
			}
		}
		return nil
	})
}

// Restart kills the broker if it runs, starts it on its data and waits until it serves.
// In a cluster of three that takes one other running node.
func (n *KafkaNode) Restart() error {
	n.Kill()
	if err := n.launch(); err != nil {
		return err
	}
	return n.await(n)
}

// Brokers returns the advertised addresses.
func (k *ApacheKafka) Brokers() []string {
	return collect(k.Nodes, func(n *KafkaNode) string { return n.Addr })
}

// DirectBrokers returns the addresses that bypass any proxy.
func (k *ApacheKafka) DirectBrokers() []string {
	return collect(k.Nodes, func(n *KafkaNode) string { return n.Direct })
}

// Tool runs the main class of one of Kafka's own tools and returns its standard output.
func (k *ApacheKafka) Tool(class string, args ...string) (string, error) {
	argv := k.java(QuickJVM, class, args...)
	return Output(exec.Command(argv[0], argv[1:]...), startTimeout)
}

// ConsumerGroups runs kafka-consumer-groups against the cluster.
func (k *ApacheKafka) ConsumerGroups(args ...string) (string, error) {
	return k.Tool("org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
		append([]string{"--bootstrap-server", strings.Join(k.DirectBrokers(), ",")}, args...)...)
}

// Logs returns what the brokers printed.
func (k *ApacheKafka) Logs() string { return strings.Join(collect(k.Nodes, (*KafkaNode).Logs), "\n") }

// Close kills the brokers and removes their data.
func (k *ApacheKafka) Close() {
	for _, node := range k.Nodes {
		node.remove()
	}
}

func collect[T any](items []T, text func(T) string) []string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return texts
}
