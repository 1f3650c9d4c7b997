(*
  The two-aspect exit indicator of RENFE norm NRS 08, for one indicator.

  Call one instance in every cycle. README.md explains the inputs, the rules and the tests.
  Not safety-certified. No PLC has run this block.

  A timer that is called with IN := FALSE and then IN := TRUE starts again in this very cycle.
*)
FUNCTION_BLOCK NRS08_INDICATOR

VAR_INPUT
    (* Settings. The norm gives no times; these suit 45 to 80 flashes a minute at half duty. *)
    mode : INT := 0;                  (* 0 universal, 1 direct, 2 single *)
    confirm_time : TIME := T#200ms;   (* longer than a lamp test as sensed, shorter than a flash *)
    hold_time : TIME := T#1000ms;     (* longer than a dark phase plus confirm_time *)
    stale_time : TIME := T#300ms;     (* the longest time without a valid sample *)
    break_time : TIME := T#50ms;      (* direct mode: both outputs rest between two aspects *)
    rsa_time : TIME := T#1500ms;      (* 1.5 times its hold; T#2500ms behind a lamp-test filter *)
    rsa_pick_up_time : TIME := T#200ms;  (* twice what RSA takes; T#2000ms behind a lamp-test filter *)
    has_rpb : BOOL;                   (* the box has RPB, and both red inputs follow voltage *)
    has_rmi_back : BOOL;              (* which of the proving inputs are wired *)
    has_bar_lit : BOOL;
    has_flashing_lit : BOOL;
    has_flasher : BOOL;
    has_rsa_back : BOOL;
    has_lit : BOOL;                   (* in place of bar_lit and flashing_lit; needs rmi_back *)

    (* One sample. An input that is left unconnected gives no bar. *)
    valid : BOOL;                     (* the inputs below were read in this cycle *)
    e1 : BOOL;                        (* current in the green lamp *)
    e2 : BOOL;                        (* current in the yellow lamp *)
    rcr : BOOL := TRUE;               (* front contact of RCR: TRUE = red *)
    rcr_back : BOOL;                  (* back contact of RCR: FALSE = red *)
    rmi_back : BOOL;                  (* back contact of RMI: TRUE = RMI is down *)
    bar_lit : BOOL;                   (* current in the bar *)
    flashing_lit : BOOL;              (* current in the flashing lamps *)
    flasher : BOOL;                   (* the flasher gives output, steadily or in pulses *)
    rsa_back : BOOL;                  (* back contact of RSA: TRUE = no current in green or yellow *)
    lit : BOOL;                       (* current in either aspect *)
    reset_latch : BOOL;               (* its rising edge clears the latches, if their parts have worked *)
END_VAR

VAR_OUTPUT
    bar : BOOL;                       (* drives RMI, and RPB if any; in direct mode, the bar *)
    flashing : BOOL;                  (* direct mode only: enables the flashing lamps *)
    aspect : INT;                     (* what the driver sees: 0 dark, 1 flashing, 2 bar *)
    bar_lamp_failed : BOOL;           (* row 12 *)
    flashing_lamp_failed : BOOL;      (* rows 13 and 14 *)
    flasher_failed : BOOL;            (* rows 15 and 16 *)
    lamps_steady : BOOL;              (* lit does not pulse under the flashing lamps *)
    rcr_disagrees : BOOL;             (* in the latest sample; a relay in travel does this too *)
    rmi_stuck_down : BOOL;
    rmi_stuck_up : BOOL;              (* wrong side; latched *)
    bar_uncommanded : BOOL;           (* wrong side *)
    green_red : BOOL;                 (* wrong side; latched, but withholds no bar *)
    e1_stuck : BOOL;                  (* e1 has not been seen off since, and does not count *)
    rsa_disagrees : BOOL;             (* wrong side; latched *)
    rsa_held : BOOL;                  (* wrong side; latched *)
    rcr_failed : BOOL;                (* wrong side; latched *)
END_VAR

VAR CONSTANT
    MODE_DIRECT : INT := 1;
    MODE_SINGLE : INT := 2;
    ASPECT_DARK : INT := 0;
    ASPECT_FLASHING : INT := 1;
    ASPECT_BAR : INT := 2;
    RUN_SAMPLES : INT := 3;           (* two samples could each catch a different lamp-test pulse *)
    SENSOR_TIME : TIME := T#250ms;    (* the slowest current sensor *)
    PULSE_TIME : TIME := T#700ms;     (* well within the time for which RSA holds *)
END_VAR

VAR RETAIN
    rmi_latch : BOOL;                 (* nothing else may outlive a restart: rule 6 *)
    rsa_latch : BOOL;
    held_latch : BOOL;
    rcr_latch : BOOL;
    green_latch : BOOL;
    e1_caught : BOOL;
END_VAR

VAR
    is_open : BOOL;                   (* the exit signal counts as open *)
    was_open : BOOL;
    in_break : BOOL;
    green_samples : INT;              (* of each lamp's unbroken run of open samples *)
    yellow_samples : INT;
    green_lingers : BOOL := TRUE;     (* it may have been on with red, and its sensor yet to let go *)
    yellow_lingers : BOOL := TRUE;
    is_red : BOOL;
    confirms : BOOL;                  (* this sample meets rule 2 *)
    bar_due : BOOL;
    bar_unsteady : BOOL;              (* lit has been off under the bar, and not steady since *)
    is_lit : BOOL;                    (* green or yellow is on *)
    is_steady : BOOL;                 (* and has been for confirm_time *)
    rsa_seen_up : BOOL;
    rsa_seen_down : BOOL;
    was_caught : BOOL;
    rsa_idle : BOOL;                  (* no lamp has been steady since RSA was due down *)
    green_was_on : BOOL;              (* in the last sample *)
    yellow_was_on : BOOL;
    green_awaits : BOOL;              (* it has been steady at red, and RSA has yet to follow *)
    yellow_awaits : BOOL;
    rsa_was_off : BOOL;               (* at red, in the last sample *)
    rsa_pulses : BOOL;                (* it has come up during this red *)
    rsa_has_pulsed : BOOL;
    green_erred : BOOL;               (* it has a wrong pulse against it *)
    yellow_erred : BOOL;
    long_ago : TIME;
    is_held : BOOL;
    rsa_strayed : BOOL;
    rsa_strayed_again : BOOL;
    green_flashes : BOOL;             (* with red *)
    lamps_sensed : BOOL;
    lamps_on : BOOL;
    lit_phase : BOOL;
    found : BOOL;
    must_wait : BOOL;
    rmi_has_obeyed : BOOL;            (* these five since their fault was last found, or since the start *)
    rsa_has_risen : BOOL;
    rsa_has_rested : BOOL;
    reds_were_on : BOOL;
    reds_were_off : BOOL;
    rmi_seen_up : BOOL;
    rmi_seen_down : BOOL;
    since_sample : TON;
    since_green : TON;
    since_yellow : TON;
    since_confirmed : TON;
    since_change : TON;
    up_unasked : TON;
    unasked : TON;
    green_with_red : TON;
    flash_with_red : TON;
    between_flashes : TON;
    flashes_with_red : TON;
    rcr_alone : TON;
    rcr_back_alone : TON;
    green_on : TON;
    yellow_on : TON;
    unsteady : TON;
    long_red : TON;
    green_missed : TON;
    yellow_missed : TON;
    since_green_erred : TON;
    since_yellow_erred : TON;
    rsa_risen : TON;
    since_stray : TON;
    rsa_moved : TON;
    red_alone : TON;
    rsa_stray : TON;
    lit_flash : TON;
    rmi_obeys : TON;
    rsa_rises : TON;
    rsa_rests : TON;
    reds_on : TON;
    reds_off : TON;
    bar_fed : TON;
    lamps_fed : TON;
    lit_steadily : TON;
    rsa_down : TON;
    rsa_up : TON;
    down_unasked : TON;
    bar_unlit : TON;
    bar_unasked : TON;
    flasher_still : TON;
    lamps_unlit : TON;
    reset_edge : R_TRIG;
END_VAR

was_open := is_open;
reset_edge(CLK := reset_latch);

(* Rule 5: old inputs count as red. This comes first, so that a new sample cannot cover up a gap. *)
since_sample(IN := TRUE, PT := stale_time);
IF since_sample.Q THEN
    green_samples := 0;
    yellow_samples := 0;
    green_lingers := TRUE;
    yellow_lingers := TRUE;
    is_open := FALSE;
    (* Nothing is known of the gap, so no fault is timed across it. *)
    up_unasked(IN := FALSE);
    unasked(IN := FALSE);
    green_with_red(IN := FALSE);
    flash_with_red(IN := FALSE);
    between_flashes(IN := FALSE);
    flashes_with_red(IN := FALSE);
    rcr_alone(IN := FALSE);
    rcr_back_alone(IN := FALSE);
    green_on(IN := FALSE);
    yellow_on(IN := FALSE);
    unsteady(IN := FALSE);
    long_red(IN := FALSE);
    green_missed(IN := FALSE);
    yellow_missed(IN := FALSE);
    since_green_erred(IN := FALSE);
    since_yellow_erred(IN := FALSE);
    rsa_risen(IN := FALSE);
    since_stray(IN := FALSE);
    rsa_moved(IN := FALSE);
    red_alone(IN := FALSE);
    rsa_stray(IN := FALSE);
    lit_flash(IN := FALSE);
    rmi_obeys(IN := FALSE);
    rsa_rises(IN := FALSE);
    rsa_rests(IN := FALSE);
    reds_on(IN := FALSE);
    reds_off(IN := FALSE);
    bar_fed(IN := FALSE);
    lamps_fed(IN := FALSE);
    lit_steadily(IN := FALSE);
    rsa_down(IN := FALSE);
    rsa_up(IN := FALSE);
    down_unasked(IN := FALSE);
    bar_unlit(IN := FALSE);
    bar_unasked(IN := FALSE);
    flasher_still(IN := FALSE);
    lamps_unlit(IN := FALSE);
    green_erred := FALSE;
    yellow_erred := FALSE;
    rsa_strayed := FALSE;
    rsa_strayed_again := FALSE;
    green_flashes := FALSE;
END_IF;

(* Rule 3: the opening holds through a dark phase, up to and including hold_time. *)
since_confirmed(IN := TRUE, PT := hold_time + T#1ms);
IF since_confirmed.Q THEN
    is_open := FALSE;
END_IF;

IF valid THEN
    since_sample(IN := FALSE);
    since_sample(IN := TRUE);

    is_red := rcr OR NOT rcr_back;
    IF is_red THEN
        (* Rule 4: red ends the opening at once. Rows 6, 7, 9 and 11. *)
        is_open := FALSE;
    END_IF;

    (* Rules 1 and 2: green or yellow opens, once it has lasted by itself. Rows 1 to 5, and 10.
       Neither has a run in row 8, or in the dark phase of rows 4 and 5. *)
    IF green_samples = 0 THEN
        since_green(IN := FALSE);
    END_IF;
    green_lingers := e1 AND (is_red OR green_lingers);
    IF green_lingers THEN
        since_green(IN := TRUE, PT := MAX(confirm_time, SENSOR_TIME));
    ELSE
        since_green(IN := TRUE, PT := confirm_time);
    END_IF;
    green_samples := MIN(green_samples + 1, RUN_SAMPLES);
    IF is_red OR e1_caught OR NOT e1 THEN
        green_samples := 0;
    END_IF;

    IF yellow_samples = 0 THEN
        since_yellow(IN := FALSE);
    END_IF;
    yellow_lingers := e2 AND (is_red OR yellow_lingers);
    IF yellow_lingers THEN
        since_yellow(IN := TRUE, PT := MAX(confirm_time, SENSOR_TIME));
    ELSE
        since_yellow(IN := TRUE, PT := confirm_time);
    END_IF;
    yellow_samples := MIN(yellow_samples + 1, RUN_SAMPLES);
    IF is_red OR NOT e2 THEN
        yellow_samples := 0;
    END_IF;

    confirms := (green_samples = RUN_SAMPLES AND since_green.Q)
        OR (yellow_samples = RUN_SAMPLES AND since_yellow.Q);
    IF confirms THEN
        is_open := TRUE;
        since_confirmed(IN := FALSE);
        since_confirmed(IN := TRUE);
    END_IF;

    (* Proving. Here bar is still the command under which this sample was taken.
       An unlit lamp cannot be proved, so its fault stays until it is seen to work. *)
    rcr_disagrees := rcr = rcr_back;
    rmi_seen_up := has_rmi_back AND NOT rmi_back;
    rmi_seen_down := has_rmi_back AND rmi_back;

    bar_due := bar AND NOT (has_rsa_back AND rsa_back);
    down_unasked(IN := rmi_seen_down AND bar_due, PT := stale_time);
    rmi_stuck_down := (rmi_stuck_down OR down_unasked.Q) AND NOT rmi_seen_up;

    IF has_bar_lit THEN
        bar_unlit(IN := bar_due AND NOT bar_lit AND NOT rmi_seen_down, PT := stale_time);
        bar_lamp_failed := (bar_lamp_failed OR bar_unlit.Q) AND NOT bar_lit;
        bar_unasked(IN := bar_lit AND NOT bar, PT := stale_time);
        bar_uncommanded := (bar_uncommanded OR bar_unasked.Q) AND bar_lit;
    END_IF;

    (* The one sensor speaks for an aspect only once it has had time to let go of the other. *)
    bar_fed(IN := has_lit AND bar_due AND NOT rmi_seen_down, PT := stale_time + SENSOR_TIME);
    lamps_fed(IN := has_lit AND rmi_seen_down AND NOT was_open, PT := stale_time + SENSOR_TIME);
    (* Under the flashing lamps, a flicker either way is no phase. *)
    lit_flash(IN := lamps_fed.Q AND lit <> lit_phase, PT := T#150ms);
    IF lit_flash.Q OR NOT lamps_fed.Q THEN
        lit_phase := lit AND lamps_fed.Q;
        lit_flash(IN := FALSE);
    END_IF;
    IF has_lit THEN
        lit_steadily(IN := lit_phase OR (lit AND bar_fed.Q), PT := hold_time);
        bar_unsteady := bar_fed.Q AND (NOT lit OR (bar_unsteady AND NOT lit_steadily.Q));
        bar_unlit(IN := bar_unsteady, PT := stale_time);
        bar_lamp_failed := (bar_lamp_failed OR (bar_unlit.Q AND NOT lit))
            AND NOT (bar_fed.Q AND lit_steadily.Q);
        IF lamps_fed.Q THEN
            lamps_steady := lit_steadily.Q OR (lamps_steady AND lit_phase);
        END_IF;
    END_IF;

    IF has_flasher AND mode <> MODE_SINGLE THEN
        flasher_still(IN := NOT flasher, PT := hold_time);
        flasher_failed := flasher_still.Q OR (flasher_failed AND NOT flasher);
    END_IF;

    lamps_sensed := has_flashing_lit OR lamps_fed.Q;
    lamps_on := (has_flashing_lit AND flashing_lit) OR lit_phase;
    IF mode <> MODE_SINGLE THEN
        lamps_unlit(IN := lamps_sensed AND NOT (lamps_on OR was_open OR rmi_seen_up OR flasher_failed),
                    PT := hold_time);
        IF lamps_on THEN
            flashing_lamp_failed := FALSE;
        ELSIF lamps_unlit.Q AND (flasher OR NOT has_flasher) THEN
            (* A dead flasher darkens its lamps too, so blame them only while it is seen to work. *)
            flashing_lamp_failed := TRUE;
        END_IF;
    END_IF;

    (* A fault once seen is negated. An output that is stuck on shows only just before its command. *)
    up_unasked(IN := rmi_seen_up AND NOT bar, PT := stale_time);
    unasked(IN := NOT bar, PT := stale_time);
    found := up_unasked.Q OR (unasked.Q AND confirms AND rmi_seen_up);
    rmi_latch := rmi_latch OR found;
    rmi_has_obeyed := rmi_has_obeyed AND NOT found;
    rsa_seen_up := has_rsa_back AND NOT rsa_back;
    rsa_seen_down := has_rsa_back AND rsa_back;
    rmi_obeys(IN := rmi_latch AND rmi_seen_down AND NOT (rmi_has_obeyed OR is_red OR rsa_seen_down),
              PT := stale_time);
    rmi_has_obeyed := rmi_has_obeyed OR rmi_obeys.Q;

    (* Green with red, steady or flashing. *)
    green_with_red(IN := e1 AND is_red, PT := hold_time + confirm_time + stale_time);
    flash_with_red(IN := e1 AND is_red, PT := confirm_time);
    between_flashes(IN := green_flashes AND is_red AND NOT flash_with_red.Q, PT := hold_time + confirm_time);
    green_flashes := flash_with_red.Q OR (green_flashes AND is_red AND NOT between_flashes.Q);
    flashes_with_red(IN := green_flashes, PT := hold_time + confirm_time + stale_time);
    found := green_with_red.Q OR (flashes_with_red.Q AND flash_with_red.Q);
    green_latch := green_latch OR found;
    (* With every input off, they may only have lost their supply. *)
    e1_caught := (e1_caught AND (e1 OR NOT (e2 OR rcr OR rcr_back))) OR found;

    (* Without RPB, rcr may follow the lamp's current, and a burnt red lamp turns both inputs off. *)
    rcr_alone(IN := rcr AND rcr_back, PT := hold_time + confirm_time + stale_time);
    rcr_back_alone(IN := has_rpb AND NOT (rcr OR rcr_back), PT := hold_time + confirm_time + stale_time);
    IF rcr_alone.Q OR rcr_back_alone.Q THEN
        rcr_latch := TRUE;
        reds_were_on := FALSE;
        reds_were_off := FALSE;
    END_IF;
    reds_on(IN := rcr_latch AND rcr AND NOT (rcr_back OR reds_were_on), PT := stale_time);
    reds_off(IN := rcr_latch AND NOT (is_red OR reds_were_off), PT := stale_time);
    reds_were_on := reds_were_on OR reds_on.Q;
    reds_were_off := reds_were_off OR reds_off.Q;

    (* RSA must stay up through the dark phase of a flash. *)
    is_lit := e1 OR e2;
    rsa_down(IN := rsa_seen_down AND (is_lit OR is_open), PT := rsa_pick_up_time + stale_time);
    rsa_up(IN := rsa_seen_up AND NOT is_lit, PT := rsa_time + stale_time);
    found := (rsa_down.Q AND is_lit) OR rsa_up.Q;

    (* A slow sensor makes each lamp test steady, though RSA ignores it. It is found at red, the second time. *)
    green_on(IN := e1, PT := confirm_time);
    yellow_on(IN := e2, PT := confirm_time);
    is_steady := green_on.Q OR yellow_on.Q;
    unsteady(IN := NOT is_steady, PT := rsa_time + stale_time);
    long_red(IN := is_red AND has_rsa_back, PT := hold_time + confirm_time);
    (* A sound pulse makes up for the first, but only once an RSA that sticks would have been found. *)
    long_ago := rsa_time + stale_time + hold_time + confirm_time + stale_time;
    long_ago := long_ago + long_ago;
    green_awaits := long_red.Q AND rsa_seen_down AND (green_on.Q OR green_awaits);
    green_missed(IN := green_awaits, PT := rsa_pick_up_time + stale_time);
    since_green_erred(IN := green_erred, PT := long_ago);
    IF green_missed.Q THEN
        found := found OR green_erred;
        green_erred := TRUE;
        green_awaits := green_on.Q;
        green_missed(IN := FALSE);
        green_missed(IN := green_awaits);
        since_green_erred(IN := FALSE);
        since_green_erred(IN := TRUE);
    ELSIF since_green_erred.Q AND long_red.Q AND green_was_on AND NOT (e1 OR green_awaits) THEN
        green_erred := FALSE;
    END_IF;
    green_was_on := e1;
    yellow_awaits := long_red.Q AND rsa_seen_down AND (yellow_on.Q OR yellow_awaits);
    yellow_missed(IN := yellow_awaits, PT := rsa_pick_up_time + stale_time);
    since_yellow_erred(IN := yellow_erred, PT := long_ago);
    IF yellow_missed.Q THEN
        found := found OR yellow_erred;
        yellow_erred := TRUE;
        yellow_awaits := yellow_on.Q;
        yellow_missed(IN := FALSE);
        yellow_missed(IN := yellow_awaits);
        since_yellow_erred(IN := FALSE);
        since_yellow_erred(IN := TRUE);
    ELSIF since_yellow_erred.Q AND long_red.Q AND yellow_was_on AND NOT (e2 OR yellow_awaits) THEN
        yellow_erred := FALSE;
    END_IF;
    yellow_was_on := e2;
    was_caught := rsa_latch;
    rsa_latch := rsa_latch OR found;

    (* Lamp tests must not move it. An opening that is cut short may, but not twice in a row. *)
    rsa_idle := unsteady.Q AND NOT was_caught;
    rsa_stray(IN := rsa_idle AND rsa_seen_up, PT := MIN(stale_time, PULSE_TIME));
    rsa_strayed := rsa_idle AND (rsa_strayed OR rsa_stray.Q);
    since_stray(IN := rsa_strayed, PT := hold_time + confirm_time + stale_time);
    rsa_strayed_again := rsa_idle AND (rsa_strayed_again OR (rsa_stray.Q AND since_stray.Q));
    rsa_moved(IN := rsa_strayed_again, PT := hold_time + confirm_time + stale_time);
    is_held := rsa_moved.Q;
    rsa_risen(IN := rsa_seen_up, PT := MIN(stale_time, PULSE_TIME));
    red_alone(IN := is_red AND NOT is_steady, PT := hold_time + confirm_time);
    IF red_alone.Q AND rsa_pulses AND NOT rsa_risen.Q THEN
        is_held := is_held OR rsa_has_pulsed;
        rsa_has_pulsed := TRUE;
    END_IF;
    rsa_pulses := red_alone.Q AND rsa_risen.Q AND (rsa_pulses OR rsa_was_off);
    rsa_was_off := red_alone.Q AND NOT rsa_risen.Q;
    held_latch := held_latch OR is_held;

    IF found OR is_held THEN
        rsa_has_risen := FALSE;
        rsa_has_rested := FALSE;
    END_IF;
    rsa_rises(IN := (rsa_latch OR held_latch) AND rsa_seen_up AND is_lit AND NOT rsa_has_risen,
              PT := stale_time);
    rsa_rests(IN := (rsa_latch OR held_latch) AND rsa_seen_down AND NOT (is_steady OR rsa_has_rested),
              PT := MAX(hold_time + confirm_time, rsa_pick_up_time) + stale_time);
    rsa_has_risen := rsa_has_risen OR rsa_rises.Q;
    rsa_has_rested := rsa_has_rested OR rsa_rests.Q;
END_IF;

(* No bar until someone resets the latch. *)
IF rmi_latch OR rsa_latch OR held_latch OR rcr_latch THEN
    green_samples := 0;
    yellow_samples := 0;
    green_lingers := TRUE;
    yellow_lingers := TRUE;
    is_open := FALSE;
END_IF;

(* A reset waits until each latched part has been seen to work, and shows no symptom now. *)
must_wait := (rmi_latch AND has_rmi_back AND (rmi_seen_up OR NOT rmi_has_obeyed))
    OR ((rsa_latch OR held_latch) AND has_rsa_back AND NOT (rsa_has_risen AND rsa_has_rested))
    OR (rsa_latch AND has_rsa_back AND rsa_back = is_lit)
    OR (rcr_latch AND NOT (reds_were_on AND reds_were_off))
    OR (rcr_latch AND rcr = rcr_back AND (rcr OR has_rpb))
    OR (green_latch AND (green_flashes OR (e1 AND is_red)))
    OR e1_caught;
IF reset_edge.Q AND valid AND NOT must_wait THEN
    rmi_latch := FALSE;
    rsa_latch := FALSE;
    held_latch := FALSE;
    rcr_latch := FALSE;
    green_latch := FALSE;
    green_erred := FALSE;
    yellow_erred := FALSE;
    rsa_has_pulsed := FALSE;
END_IF;
rmi_stuck_up := rmi_latch;
rsa_disagrees := rsa_latch;
rsa_held := held_latch;
rcr_failed := rcr_latch;
green_red := green_latch;
e1_stuck := e1_caught;

(* The outputs. In direct mode one goes off, and both rest, before the other comes on. *)
IF mode = MODE_DIRECT AND is_open <> was_open THEN
    in_break := TRUE;
    since_change(IN := FALSE);
END_IF;
since_change(IN := in_break, PT := break_time);
in_break := in_break AND NOT since_change.Q;

bar := is_open AND NOT in_break;
flashing := mode = MODE_DIRECT AND NOT is_open AND NOT in_break;

(* What the driver sees. A failed lamp never selects the other aspect. *)
IF bar AND NOT bar_lamp_failed THEN
    aspect := ASPECT_BAR;             (* rows 1 to 5, 10, 13 and 15 *)
ELSIF is_open OR in_break OR flashing_lamp_failed OR flasher_failed OR mode = MODE_SINGLE THEN
    aspect := ASPECT_DARK;            (* rows 12, 14 and 16 *)
ELSE
    aspect := ASPECT_FLASHING;        (* rows 6 to 9, and 11 *)
END_IF;

END_FUNCTION_BLOCK
