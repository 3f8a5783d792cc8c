"""The paper's study, for any problem: formulations compared, and end points explained."""
