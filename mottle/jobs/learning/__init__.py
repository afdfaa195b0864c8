"""Making a look from pictures: at once, by training, or by adding detail; and measuring one."""
