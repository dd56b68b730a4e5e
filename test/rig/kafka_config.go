package rig

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

type listener struct{ name, protocol, listen, advertised string }

func (n *KafkaNode) listeners(secure bool) []listener {
	listeners := []listener{
		{"CLIENT", "PLAINTEXT", n.listen, n.Addr},
		{"DIRECT", "PLAINTEXT", n.Direct, n.Direct},
		{"CONTROLLER", "PLAINTEXT", n.controller, n.controller},
	}
	if !secure {
		return listeners
	}
	return append(listeners,
		listener{"TLS", "SSL", n.Secure.TLS, n.Secure.TLS},
		listener{"MUTUAL", "SSL", n.Secure.MutualTLS, n.Secure.MutualTLS},
		listener{"SASL", "SASL_PLAINTEXT", n.Secure.SASL, n.Secure.SASL},
		listener{"SASLTLS", "SASL_SSL", n.Secure.SASLOverTLS, n.Secure.SASLOverTLS},
	)
}

func (k *ApacheKafka) properties(n *KafkaNode, opts KafkaOptions) []byte {
	listeners := n.listeners(opts.Security != nil)
	list := func(text func(listener) string) string { return strings.Join(collect(listeners, text), ",") }
	voters := collect(k.Nodes, func(n *KafkaNode) string { return fmt.Sprintf("%d@%s", n.ID, n.controller) })
	replicas, inSync := fmt.Sprint(len(k.Nodes)), fmt.Sprint(len(k.Nodes)/2+1)
	properties := map[string]string{
		"node.id":                        fmt.Sprint(n.ID),
		"process.roles":                  "broker,controller",
		"log.dirs":                       n.LogDir(),
		"controller.quorum.voters":       strings.Join(voters, ","),
		"controller.listener.names":      "CONTROLLER",
		"inter.broker.listener.name":     "DIRECT",
		"listeners":                      list(func(l listener) string { return l.name + "://" + l.listen }),
		"advertised.listeners":           list(func(l listener) string { return l.name + "://" + l.advertised }),
		"listener.security.protocol.map": list(func(l listener) string { return l.name + ":" + l.protocol }),

		"auto.create.topics.enable":                "false",
		"default.replication.factor":               replicas,
		"min.insync.replicas":                      inSync,
		"offsets.topic.replication.factor":         replicas,
		"transaction.state.log.replication.factor": replicas,
		"transaction.state.log.min.isr":            inSync,

		// The rest shortens starts, rebalances and failovers on a small machine.
		"offsets.topic.num.partitions":         "1",
		"transaction.state.log.num.partitions": "1",
		"group.initial.rebalance.delay.ms":     "0",
		"group.min.session.timeout.ms":         fmt.Sprint(minSessionTimeout.Milliseconds()),
		"broker.heartbeat.interval.ms":         "500",
		"broker.session.timeout.ms":            "6000",
		"log.cleaner.dedupe.buffer.size":       "8388608",
		"log.index.size.max.bytes":             "1048576",
	}
	if opts.Security != nil {
		maps.Copy(properties, opts.Security.properties())
	}
	maps.Copy(properties, opts.Properties)

	var text []byte
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		text = fmt.Appendf(text, "%s=%s\n", name, properties[name])
	}
	return text
}

func (s *KafkaSecurity) properties() map[string]string {
	properties := map[string]string{
		"ssl.keystore.type":                    "PEM",
		"ssl.keystore.location":                s.Certs.serverBundle,
		"ssl.truststore.type":                  "PEM",
		"ssl.truststore.location":              s.Certs.CA,
		"listener.name.mutual.ssl.client.auth": "required",
		"sasl.enabled.mechanisms":              "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
	}
	plain := fmt.Sprintf(`org.apache.kafka.common.security.plain.PlainLoginModule required user_%s="%s";`, s.User, s.Password)
	const scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
	const bearer = `org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`
	for _, prefix := range []string{"listener.name.sasl.", "listener.name.sasltls."} {
		properties[prefix+"plain.sasl.jaas.config"] = plain
		properties[prefix+"scram-sha-256.sasl.jaas.config"] = scram
		properties[prefix+"scram-sha-512.sasl.jaas.config"] = scram
		properties[prefix+"oauthbearer.sasl.jaas.config"] = bearer
	}
	return properties
}
