// The shapes that the page reads from the API, and those that its modules share.

/**
 * What the scores of scans, targets and roll-ups share.
 * @typedef {object} Compliance
 * @property {string} kind
 * @property {number | null} compliance_score
 * @property {number | null} total_rows_scanned
 * @property {Record<string, number>} violation_summary
 * @property {number} [other_violations]
 * @property {number} weighted_violations
 * @property {string[]} unweighted_severities
 * @property {string} score_status
 * @property {boolean} [incomplete]
 * @property {string} [reason]
 * @property {string} rules_version
 */

/** @typedef {{false_positives: number, resolved?: number, risk_accepted?: number}} Dismissed */
/** @typedef {Compliance & Dismissed & {scan_status: string}} ComplianceScore */
/** @typedef {Compliance & Dismissed & {new_violations: number, last_scan_id: string | null}} TargetScore */
/** @typedef {{target_id: string, compliance_score: number}} Worst */
/** @typedef {Compliance & {targets: Record<string, number>, worst: Worst | null}} RollupScore */
/** @typedef {{warning: number, good: number}} Bands */
/** @typedef {{id: string, score: RollupScore, bands: Bands}} Rollup */
/** @typedef {{kind: "scan" | "target", id: string}} Subject What holds violations. */

/**
 * @typedef {object} RiskScore
 * @property {number | null} risk_score
 * @property {string | null} risk
 * @property {{risk_score: number, risk: string}} [worst_case]
 * @property {string} [floor]
 * @property {unknown} submitted_risk
 * @property {string | null} policy
 * @property {number | null} profile_score
 * @property {number | null} survey_score
 * @property {string} survey_status
 * @property {{profile: number, survey: number}} weightage
 * @property {boolean} provisional
 * @property {RiskItem[]} parameters
 * @property {RiskItem[]} questions
 * @property {string[]} warnings
 * @property {boolean} [incomplete]
 * @property {string} [reason]
 * @property {string} rules_version
 */

/**
 * @typedef {object} RiskItem
 * @property {string} [field]
 * @property {string} [question]
 * @property {unknown} value
 * @property {number | null} rule
 * @property {number} score
 * @property {number} max_score
 * @property {number} weight
 * @property {boolean} [open]
 */

/**
 * A scan or a target, with its arithmetic.
 * @typedef {object} Scan
 * @property {Compliance & Dismissed & Partial<ComplianceScore & TargetScore>} score
 * @property {{severity: string, count: number, weight: number, weighted_violations: number}[]} terms
 * @property {number} greatest_weight
 * @property {Bands} bands
 * @property {boolean} sealed
 * @property {string} [target_id]
 * @property {string} [last_scan_began]
 * @property {number} [missing_violations]
 */

/**
 * @typedef {object} Change
 * @property {RiskScore} score
 * @property {Ticket} ticket
 * @property {{fields: Input[], survey: Input[]}} inputs
 * @property {Wording[]} parameters
 * @property {Wording[]} questions
 * @property {{low: number, medium: number, high: number}} levels
 */

/**
 * @typedef {object} Input
 * @property {string} name
 * @property {string} [text]
 * @property {"choice" | "number" | "date" | "text"} kind
 * @property {string[]} choices
 * @property {unknown} [value]
 * @property {string} [choice]
 */

/** @typedef {{title?: string, planned_start_date?: string, status?: string, closed: boolean}} Ticket */
/** @typedef {{text?: string, rule?: string}} Wording */
/** @typedef {{time: string, score: number | null}} Point */

/**
 * @typedef {object} Violation
 * @property {string} violation_id
 * @property {string} severity
 * @property {string | null} rule_id
 * @property {string | null} title
 * @property {string | null} location
 * @property {string} status
 * @property {boolean | null} new
 * @property {string | null} first_detected
 * @property {string | null} reviewer
 * @property {string | null} note
 * @property {string | null} until
 * @property {{time: string, status: string}} detection
 * @property {{time: string, status: string} | null} review
 */

/** @typedef {{id: string, reason: string, count: number, samples: {origin: string, time: string, value: string}[]}} Reason */
/** @typedef {Page<Reason> & {total: number, truncated: boolean, as_of: string}} DeadLetters */

/**
 * @typedef {object} Rule
 * @property {string | null} rule_id
 * @property {number} violations
 * @property {number} weighted_violations
 * @property {number | null} score_if_fixed
 * @property {number | null} gain
 */

/**
 * @template T
 * @typedef {{items: T[], next_cursor: string | null}} Page
 */

/**
 * @template S
 * @typedef {Page<{id: string, score: S, trend: (number | null)[], ticket?: Ticket}> & {totals: Record<string, number>, set_aside: string[]}} List
 */

/**
 * @typedef {object} Status
 * @property {string} state
 * @property {string} [detail]
 * @property {number | null} lag
 * @property {number | null} dead_letters
 * @property {number | null} stale_scores
 * @property {boolean} can_write
 * @property {string[]} warnings
 */

/**
 * What a view may ask of the page around it.
 * @typedef {object} Shell
 * @property {() => void} reload Loads the view again at once, for something the user did.
 * @property {() => void} reloadSoon
 * @property {() => Status | null} status
 * @property {(...content: import("./dom.js").Child[]) => void} announce
 */

/**
 * @typedef {object} View
 * @property {string} title
 * @property {Record<string, string> | Record<string, string>[]} follows The filters of the streams that tell when to load again.
 * @property {() => Promise<() => Element>} load Reads the API, and returns what draws the result.
 */

export {};
