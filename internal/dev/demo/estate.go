package demo

type check struct{ rule, severity, title string }

// scanner is what one tool can find, and where.
type scanner struct {
	checks    []check
	locations []string
}

var (
	code = &scanner{
		[]check{
			{"sql-injection", "critical", "SQL query built from request input"},
			{"hardcoded-secret", "critical", "API key committed to the repository"},
			{"missing-authorization", "high", "Handler does not check the caller's role"},
			{"weak-hash", "high", "MD5 used to sign a token"},
			{"sensitive-log", "medium", "Personal data written to the log"},
			{"missing-timeout", "medium", "HTTP client has no timeout"},
		},
		[]string{"api/orders.go:88", "api/refunds.go:142", "auth/session.go:57", "store/customers.go:203", "jobs/export.go:31", "web/search.go:119"},
	}
	cloud = &scanner{
		[]check{
			{"open-admin-port", "critical", "SSH is open to the internet"},
			{"wildcard-role", "critical", "Instance role allows every action"},
			{"unencrypted-volume", "high", "Volume is not encrypted at rest"},
			{"no-backup", "high", "No backup in the last seven days"},
			{"public-address", "medium", "Instance has a public address"},
			{"owner-not-set", "medium", "Owner tag is missing"},
		},
		[]string{"eu-west-1/bastion", "eu-west-1/worker-1", "eu-west-1/worker-2", "us-east-1/gateway", "us-east-1/build-runner", "us-east-1/reporting"},
	}
	data = &scanner{
		[]check{
			{"card-number-in-clear", "critical", "Card numbers are stored in the clear"},
			{"unmasked-national-id", "critical", "National ids are not masked"},
			{"consent-missing", "high", "Records have no consent on file"},
			{"kept-past-retention", "high", "Records are kept past their retention"},
			{"classification-missing", "medium", "Table has no classification"},
		},
		[]string{"crm.customers", "crm.contacts", "billing.invoices", "billing.refunds", "support.tickets", "staging.imports"},
	}
)

// estate returns the targets of a few teams.
func estate() []*target {
	return []*target{
		{id: "payments/checkout/code", scanner: code, rows: 24, usual: 7, regresses: true},
		{id: "payments/checkout/cloud", scanner: cloud, rows: 80, usual: 9},
		{id: "payments/ledger/code", scanner: code, rows: 60, usual: 5},
		{id: "payments/ledger/privacy", scanner: data, rows: 45, usual: 6},
		{id: "platform/production", scanner: cloud, rows: 310, usual: 16},
		{id: "platform/staging", scanner: cloud, rows: 36, usual: 13},
		{id: "analytics/warehouse", scanner: data, rows: 17, usual: 14},
		{id: "analytics/pipelines", scanner: code, rows: 42, usual: 8},
		{id: "storefront/web", scanner: code, rows: 120, usual: 8},
		{id: "storefront/mobile", scanner: code, rows: 70, usual: 3},
	}
}
